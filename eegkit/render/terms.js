// A term is explained where it stands, since leaving a dashboard would end its kernel.
window.eegkitExplainTerms = function (root) {
  const TERMS = GLOSSARY_TERMS;
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const on = (type, listener) => root.addEventListener(type, listener, { capture: true, signal: root.eegkitPage.signal });
  const bubble = make("div", { className: "ek-bubble", popover: "auto", role: "note" });
  root.querySelector(":scope > .ek-bubble")?.remove();
  root.append(bubble);
  on("click", (event) => {
    const link = event.target.closest?.('a[href*="GLOSSARY_FILE"]');
    const entry = link && TERMS[decodeURIComponent(link.hash.slice(1))];
    if (!entry || event.ctrlKey || event.metaKey || !bubble.showPopover) return;
    event.preventDefault();
    event.stopPropagation();
    bubble.replaceChildren(make("b", { textContent: `${entry[0]}. ` }), entry[1]);
    bubble.showPopover();
    const place = link.getClientRects()[0];
    const fitsBelow = place.bottom + bubble.offsetHeight + 12 < innerHeight;
    bubble.style.top = `${fitsBelow ? place.bottom + 4 : place.top - bubble.offsetHeight - 4}px`;
    bubble.style.left = `${Math.max(8, Math.min(place.left, innerWidth - bubble.offsetWidth - 24))}px`;
  });
  on("wheel", () => bubble.hidePopover?.());
};
