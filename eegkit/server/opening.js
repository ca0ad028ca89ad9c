// The browser's half of lesson_page.py: says how the kernel is getting on, and puts its outputs in their slots.
window.eegkitOpening = (function () {
  const SLOW_AFTER_MS = 15000;
  const READ_ON = "You can read on.";
  const CAUSES = {
    refused: "The server could not start Python for this page.",
    silent: "Python did not answer in time.",
    died: "Python was stopped while it worked out the steps, perhaps for lack of memory.",
    ended: "The server ended this page's Python before the steps were ready.",
  };
  const WORDS = {
    queued: ({ ahead }) => `Waiting for a turn: ${ahead} pages are ahead of yours. ${READ_ON}`,
    starting: () => `Working out the steps. ${READ_ON}`,
    again: ({ cause }) => `${CAUSES[cause]} Trying again…`,
    arriving: () => `The steps are on their way. ${READ_ON}`,
    slow: () => `The steps are taking longer than usual. ${READ_ON}`,
    failed: ({ cause }) => `The steps cannot be shown. ${CAUSES[cause]}`,
    broken: () => "A cell of this notebook failed, so the steps below it are missing.",
  };
  const SILENCE = "The server does not answer. Check your connection, and that the server still runs.";
  const notice = document.querySelector(".ek-opening");
  const awaited = () => [...document.querySelectorAll(".ek-awaited")];
  let state, words, slowTimer, silenceTimer;

  function show(text, isWrong) {
    if (notice.firstChild.textContent !== text) notice.firstChild.textContent = text; // It is read aloud at a change.
    notice.classList.toggle("ek-wrong", isWrong);
    notice.lastChild.hidden = !isWrong && state !== "slow";
  }

  // The server gives a sign every few seconds, since a page is not told when its connection breaks.
  function pulse() {
    const isOver = ["failed", "broken"].includes(state);
    show(words, isOver);
    clearTimeout(silenceTimer);
    if (isOver) for (const slot of awaited()) slot.classList.remove("ek-awaited");
    else if (!document.getElementById("jupyter-config-data")) silenceTimer = setTimeout(show, SLOW_AFTER_MS, SILENCE, true);
  }

  function tell(next, facts) {
    state = notice.dataset.state = next;
    words = WORDS[state](facts);
    clearTimeout(slowTimer);
    if (["starting", "again", "arriving"].includes(state)) slowTimer = setTimeout(tell, SLOW_AFTER_MS, "slow");
    if (state !== "slow" || !notice.classList.contains("ek-wrong")) pulse();
  }

  async function tryAgain() {
    // Without a server, reloading would swap the lesson's text for the browser's error page.
    const file = `${document.body.dataset.baseUrl}static/voila.js`;
    if (!(await fetch(file, { method: "HEAD", cache: "no-store" }).catch(() => null))) return show(SILENCE, true);
    eegkitText.keepPlace();
    location.reload();
  }

  function begin(ticket) {
    // Voila ends a page's kernel only once it has started, and only on an event that some browsers leave out.
    const leave = (event) => {
      if (event.type === "beforeunload" && window.jupyterapp?.widgetManager) return;
      const _xsrf = document.cookie.match(/\b_xsrf=([^;]*)/)?.[1];
      navigator.sendBeacon(location.pathname, new URLSearchParams({ ticket, _xsrf }));
    };
    addEventListener("beforeunload", leave);
    addEventListener("pagehide", leave);
    notice.lastChild.onclick = tryAgain;
  }

  function fill(cells, hasFailed) {
    cells.forEach((outputs, position) => {
      const slot = document.querySelector(`[cell-index="${position + 1}"] > .ek-slot`);
      const drawings = slot?.querySelectorAll(".ek-drawn");
      outputs.forEach((output, number) => {
        if (Number.isInteger(output)) return;
        const holder = Object.assign(document.createElement("div"), { className: "jp-OutputArea-child" });
        const type = "application/vnd.voila.cell-output+json";
        holder.append(Object.assign(document.createElement("script"), { type, text: JSON.stringify(output) }));
        const below = drawings[outputs.slice(number).find(Number.isInteger)];
        below ? below.before(holder) : slot.lastElementChild.append(holder);
      });
    });
    tell(hasFailed ? "broken" : "arriving");
    followSteps();
  }

  // A slot keeps its room until its steps are through, or the text below would move up and then down again.
  function followSteps() {
    const isUp = document.querySelector(".ek-bar[data-status], .ek-lost");
    if (isUp && state !== "broken") (clearTimeout(slowTimer), notice.remove());
    for (const slot of isUp ? awaited() : []) {
      if (!slot.querySelector(".ek-busy, script[type]")) slot.classList.remove("ek-awaited");
    }
    if (state !== "broken" && (!isUp || awaited().length)) setTimeout(followSteps, 100);
    else setTimeout(eegkitText.letGo, 2000); // The last figures are still being laid out.
  }

  document.body.eegkitPage = new AbortController(); // page.js takes over from here.
  eegkitExplainTerms(document.body);

  // Voila calls this once it has its theme.
  window.voila_finish = () => {};
  return { begin, tell, pulse, fill };
})();
