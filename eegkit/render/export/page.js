// Typesets the formulas of an exported page, and draws its figures from the data that lie in it.
for (const formula of document.querySelectorAll(".ek-tex")) {
  const { tex2svg } = Bokeh.require("models/text/mathjax/index");
  formula.ariaLabel = formula.textContent;
  formula.role = "img";
  formula.replaceChildren(tex2svg(formula.textContent, { display: formula.classList.contains("ek-display") }));
}
for (const data of document.querySelectorAll(".ek-figure > script")) {
  Bokeh.embed.embed_item(JSON.parse(data.textContent), data.parentElement);
}
