// The theme's search runs in a Web Worker, which a browser refuses to start on a page that is opened as a file.
// So on such a page, this runs the worker's script in a hidden frame. MkDocs looks for "iframe-worker" in this
// file's name, and would otherwise fetch a script that does the same from the network.
"use strict";
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = document.createElement("iframe");
      frame.style.display = "none";
      frame.srcdoc = `<script src="${new URL(url, location.href)}"></script>`;
      this.started = new Promise(resolve => frame.addEventListener("load", () => {
        frame.contentWindow.postMessage = data => this.dispatchEvent(new MessageEvent("message", {data}));
        resolve(frame.contentWindow);
      }));
      document.body.append(frame);
    }

    postMessage(data) {
      this.started.then(worker => worker.dispatchEvent(new MessageEvent("message", {data})));
    }
  };
}
