// The browser's half of plot_widget.py. It mends two faults in how jupyter_bokeh drives a figure.
(function () {
  const embedding = window.Bokeh?.require("embed/standalone");
  if (!embedding || window.eegkitFiguresTakeTurns) return;
  window.eegkitFiguresTakeTurns = true;

  // Unlike a timer, a message is not slowed down in a tab that is out of sight.
  const nextTask = () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = resolve;
      port2.postMessage(null);
    });

  const embed = embedding.add_document_standalone;
  embedding.add_document_standalone = function (doc, ...rest) {
    const built = embed(doc, ...rest);
    if (!doc.roots()[0]?.tags.includes("eegkit")) return built;

    // A busy browser takes in several messages at once, and Bokeh fails if a figure changes while it is being built.
    let turn = built.catch(() => {});
    for (const name of ["apply_json_patch", "clear"]) {
      const act = doc[name].bind(doc);
      doc[name] = (...given) => {
        turn = turn.then(() => act(...given)).catch(reportError).then(nextTask);
      };
    }

    // The kernel's own changes would be sent back to it, and a late one would undo the user's drag.
    const listen = doc.on_change.bind(doc);
    doc.on_change = (listener) => listen((event) => (event.sync || event.kind === "RootRemoved") && listener(event));
    return built;
  };
})();
