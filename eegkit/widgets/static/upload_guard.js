// A message over the websocket's limit drops the connection without a word, so large uploads are stopped here.
// The upload button keeps its file input out of the document, where only a wrapped click() can meet it.
if (!window.eegkitUploadGuard) {
  window.eegkitUploadGuard = true;
  const click = HTMLInputElement.prototype.click;
  HTMLInputElement.prototype.click = function () {
    const button = this.type === "file" && window.event?.target?.closest?.(".ek-upload");
    if (button) {
      const refuseLarge = (event) => {
        const size = [...this.files].reduce((sum, file) => sum + file.size, 0);
        const step = button.closest(".ek-step");
        step.querySelector(".ek-too-large")?.remove();
        if (size <= MAX_UPLOAD_BYTES) return;
        event.stopImmediatePropagation();
        const message = Object.assign(document.createElement("p"), { className: "ek-error ek-too-large" });
        message.textContent =
          `The upload is ${Math.round(size / 2 ** 20)} MB; the limit is ${MAX_UPLOAD_BYTES / 2 ** 20} MB. ` +
          "Upload less, or start the dashboards with: eegkit serve --data FOLDER";
        step.querySelector(".ek-messages").prepend(message);
        this.value = "";
      };
      this.addEventListener("change", refuseLarge, { capture: true, once: true });
    }
    return click.call(this);
  };
}
