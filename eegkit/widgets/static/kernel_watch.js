// Under any Voila server: lets a closing page end its kernel, and tells the reader when the kernel has gone.
(function (idleLimitS) {
  const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  if (!config.kernelId || window.eegkitKernelWatch) return; // JupyterLab's notebooks look after their own kernels.
  window.eegkitKernelWatch = true;

  const CHECK_EVERY_MS = 4000;
  const PLACE = `eegkit-place:${location.pathname}`;
  const AFRESH = "Going on opens the lesson here again, with your settings.";
  const xsrf = () => document.cookie.match(/\b_xsrf=([^;]*)/)?.[1];
  let hasEnded = false;
  let silences = 0;
  let lastTouch = Date.now();

  // Voila's goodbye is refused without this cookie. JupyterLab's server sets it with the file list, not with a lesson.
  if (!xsrf()) fetch(`${config.baseUrl}voila/tree`);

  async function kernelState() {
    try {
      const reply = await fetch(`${config.baseUrl}api/kernels/${config.kernelId}?no_track_activity=1`, {
        cache: "no-store",
        headers: { "X-XSRFToken": xsrf() ?? "" },
        signal: AbortSignal.timeout(5 * CHECK_EVERY_MS),
      });
      if (reply.ok) return "running";
      return [403, 404].includes(reply.status) ? "gone" : "no answer"; // A restarted server answers 403.
    } catch {
      return "no answer";
    }
  }

  function hideNotice() {
    document.querySelector(".ek-lost")?.remove();
  }

  function showNotice(title, text) {
    if (document.querySelector(".ek-lost strong")?.textContent === title) return;
    hideNotice();
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    const words = make("p");
    words.append(make("strong", { textContent: title }), " ", text);
    const notice = make("div", { className: "ek-lost", role: "alert" });
    notice.append(words, make("button", { textContent: "Go on", onclick: goOn }));
    document.body.append(notice);
  }

  function showSilence() {
    showNotice(
      "The server does not answer.",
      "Check your connection, and that the server still runs. On Binder, open your launch link again.",
    );
  }

  function end(reason) {
    if (hasEnded) return;
    hasEnded = true;
    showNotice("This page has stopped.", `${reason} ${AFRESH}`);
  }

  async function goOn() {
    // Reloading now would swap the lesson's text for the browser's error page.
    if ((await kernelState()) === "no answer") return showSilence();
    const passed = [...document.querySelectorAll("h1[id], h2[id], h3[id]")].filter(
      (heading) => heading.getBoundingClientRect().top < innerHeight / 2,
    );
    if (passed.length) sessionStorage.setItem(PLACE, passed.at(-1).id);
    location.reload();
  }

  async function check() {
    if (hasEnded) return;
    if (idleLimitS && Date.now() - lastTouch > 1000 * idleLimitS) {
      const goodbye = new URLSearchParams({ _xsrf: xsrf() });
      navigator.sendBeacon(`${config.baseUrl}voila/api/shutdown/${config.kernelId}`, goodbye);
      return end("It was left alone for a long while, so it made room for others.");
    }
    if (document.hidden) return;
    const state = await kernelState();
    if (hasEnded) return;
    silences = state === "no answer" ? silences + 1 : 0;
    if (state === "gone") end("The Python kernel that computes for it has ended.");
    else if (state === "running") hideNotice();
    else if (silences > 1) showSilence();
  }

  function listenToKernel() {
    const kernel = window.jupyterapp?.widgetManager?.kernel;
    if (!kernel) return setTimeout(listenToKernel, 100); // Voila is still starting.
    // A kernel that is killed comes back under the same name, but knows nothing of the lesson.
    kernel.statusChanged.connect((_, status) => {
      if (["restarting", "autorestarting"].includes(status)) {
        end("The Python kernel that computes for it was stopped, perhaps for lack of memory.");
      }
    });
    // After some minutes offline Voila stops trying, even if the kernel is still there. It also hangs up on leaving.
    kernel.connectionStatusChanged.connect((_, status) => {
      if (status === "disconnected") setTimeout(end, CHECK_EVERY_MS, "Its connection to the server was lost.");
    });
  }

  listenToKernel();
  for (const event of ["pointerdown", "keydown", "wheel"]) {
    addEventListener(event, () => (lastTouch = Date.now()), { capture: true, passive: true });
  }
  document.addEventListener("visibilitychange", check);
  setInterval(check, CHECK_EVERY_MS);

  const place = document.getElementById(sessionStorage.getItem(PLACE));
  sessionStorage.removeItem(PLACE);
  if (place) {
    // Plots above push the heading down as they arrive, so follow it until the reader takes over.
    const openedAt = lastTouch;
    const follow = new ResizeObserver(() => (lastTouch === openedAt ? place.scrollIntoView() : follow.disconnect()));
    follow.observe(document.querySelector("#rendered_cells > div"));
  }

  document.head.insertAdjacentHTML(
    "beforeend",
    `<style>
      .ek-lost { position: fixed; inset: 0 0 auto; z-index: 10000; display: flex; gap: 20px; align-items: center;
        justify-content: center; padding: 12px 20px; border-bottom: 3px solid #d55e00; background: #fcede3;
        color: #24292f; font: 15px/1.5 system-ui, sans-serif; }
      .ek-lost p { max-width: 52em; margin: 0; }
      .ek-lost button { flex: none; padding: 7px 20px; border: 0; border-radius: 4px; background: #0072b2;
        color: #fff; font: inherit; cursor: pointer; }
      body:has(.ek-lost) .ek-controls { opacity: 0.4; pointer-events: none; }
      body:has(.ek-lost) .jupyter-widgets-disconnected::before { content: none; }
    </style>`,
  );
})(IDLE_LIMIT_S);
