/* Runs once for each dashboard on the page; `this` is an element inside it. See bridge.py. */
const send = (from, request) => {
  const box = from.closest(".rc-app").querySelector(".rc-requests input");
  box.value = `${Date.now()}${Math.random()} ${request}`;
  box.dispatchEvent(new Event("change", { bubbles: true }));
};

/* A file too large for the connection would break it without a word, so it is never sent. */
const checkNextUpload = (button) => {
  const limit = Number(button.className.match(/rc-limit-(\d+)/)[1]);
  const click = HTMLInputElement.prototype.click;
  HTMLInputElement.prototype.click = function () {
    this.checkSize ??= (event) => {
      const size = [...this.files].reduce((sum, file) => sum + file.size, 0);
      if (size <= limit) return;
      event.stopImmediatePropagation();
      send(button, `too-large ${size}`);
    };
    this.addEventListener("change", this.checkSize, true);
    click.call(this);
  };
  setTimeout(() => (HTMLInputElement.prototype.click = click));
};

/* Results are replaced whole, so what the user had opened or focused is put back. */
const tend = (app) => {
  const opened = new Set();
  let focused = null;
  const mend = () => {
    for (const field of app.querySelectorAll(".rc-field")) {
      const name = field.querySelector(".rc-name")?.dataset.name;
      for (const control of name ? field.querySelectorAll("input, select, textarea, .noUi-handle") : []) {
        control.setAttribute("aria-label", control.matches(".noUi-handle") ? `${name} slider` : name);
      }
    }
    for (const upload of app.querySelectorAll(".widget-upload")) {
      const counted = / \(\d+\)$/; /* the widget adds a count of files, which is always 0 here */
      if (counted.test(upload.textContent)) upload.textContent = upload.textContent.replace(counted, "");
    }
    for (const tab of app.querySelectorAll(".rc-tab, .rc-pill")) tab.ariaCurrent = tab.matches(".rc-chosen");
    for (const title of app.querySelectorAll(".rc-fold-title")) title.ariaExpanded = title.matches(".rc-open > *");
    for (const part of app.querySelectorAll("details")) part.open ||= opened.has(part.dataset.name);
    if (focused && !focused.isConnected && document.activeElement === document.body) {
      const again = [...app.querySelectorAll("[data-rc]")].find((b) => b.dataset.rc === focused.dataset.rc);
      again?.focus({ preventScroll: true });
    }
  };
  app.addEventListener("click", (event) => {
    const part = event.target.closest("summary")?.parentElement;
    if (part) opened[part.open ? "delete" : "add"](part.dataset.name);
    const button = event.target.closest("[data-rc]");
    if (button) send(button, button.dataset.rc);
    const upload = event.target.closest(".widget-upload");
    if (upload) checkNextUpload(upload);
  }, true);
  app.addEventListener("focusin", (event) => (focused = event.target));
  new MutationObserver(mend).observe(app, { childList: true, subtree: true, attributeFilter: ["class"] });
  mend();
};

/* Without its kernel the page would go on showing old numbers as if they were new. */
const watchConnection = (app) => {
  const { baseUrl, kernelId } = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  setInterval(async () => {
    const reply = await fetch(`${baseUrl}api/kernels/${kernelId}`, { cache: "no-store" }).catch(() => null);
    app.toggleAttribute("data-lost", !reply?.ok);
  }, 5000);
};

window.robustCoreSave ??= (beside, id) => {
  const done = (window.robustCoreSaved ??= new Set());
  if (!done.has(id)) beside.closest(".rc-saved").querySelector("a").click();
  done.add(id);
};

const start = () => {
  const app = this.closest(".rc-app");
  if (!app?.isConnected || !app.querySelector(".rc-requests input")) return setTimeout(start, 50);
  if (app.hasAttribute("data-ready")) return;
  tend(app);
  if (document.body.dataset.voila) watchConnection(app);
  app.setAttribute("data-ready", "");
  send(app, "opened");
};
start();
