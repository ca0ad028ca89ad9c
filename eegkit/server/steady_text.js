// Holds what is being read still while the steps around it fill in. Safari would not, and others hold the topmost line.
window.eegkitText = (function () {
  const PLACE = `eegkit-place:${location.pathname}`; // as in kernel_watch.js
  const READING_LINE = 1 / 3; // of the window's height
  const root = document.documentElement;
  const content = document.querySelector("#rendered_cells > div");
  const onPage = (element) => element.getBoundingClientRect().top + scrollY;
  const listening = new AbortController();
  let held, heldAt, ownScroll;

  function hold(element) {
    held = element;
    heldAt = element && onPage(element);
  }

  function holdWhatIsRead() {
    if (scrollY === 0) return hold(null);
    const line = READING_LINE * innerHeight;
    const distance = ({ top, bottom, height }) => (height ? Math.max(top - line, line - bottom, 0) : Infinity);
    const parts = [...content.querySelectorAll(".jp-RenderedMarkdown > *, .ek-drawn, .ek-outputs:not(.ek-awaited)")];
    const distances = parts.map((part) => distance(part.getBoundingClientRect()));
    hold(parts[distances.indexOf(Math.min(...distances))]);
  }

  function makeUp() {
    if (!held?.offsetHeight) return;
    const before = scrollY;
    scrollBy(0, onPage(held) - heldAt);
    heldAt += scrollY - before; // Scrolling is in whole pixels, so the rest is owed.
    if (scrollY !== before) ownScroll = scrollY;
  }

  const on = (type, listener) => addEventListener(type, listener, { capture: true, signal: listening.signal });
  on("scroll", ({ target }) => target === document && scrollY !== ownScroll && holdWhatIsRead());
  on("pointerdown", ({ target }) => target.closest?.(".ek-step") && hold(target.closest(".ek-step")));
  const growth = new ResizeObserver(makeUp);
  for (const cell of [content, ...content.children]) growth.observe(cell);
  root.style.overflowAnchor = "none";

  // The browser would go back to a height that belongs to the complete page.
  history.scrollRestoration = "manual";
  document.getElementById(sessionStorage.getItem(PLACE))?.scrollIntoView();
  sessionStorage.removeItem(PLACE);

  return {
    keepPlace() {
      const headings = [...content.querySelectorAll("h1[id], h2[id], h3[id]")];
      const passed = headings.filter((heading) => heading.getBoundingClientRect().top < innerHeight / 2);
      if (passed.length) sessionStorage.setItem(PLACE, passed.at(-1).id);
    },
    letGo() {
      listening.abort();
      growth.disconnect();
      root.style.overflowAnchor = "";
    },
  };
})();
