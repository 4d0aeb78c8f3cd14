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

/* A tab's own work is in sessionStorage, and the latest of any tab in localStorage for a new one. Their demand
   files are too large for either, and go to IndexedDB under "key digest". See keeping.py. */
const SPARE_FILES = 8; /* beyond this tab's own, for other tabs */
const done = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });
const fileStore = async () => {
  const opening = indexedDB.open("robust-core");
  opening.onupgradeneeded = () => opening.result.createObjectStore("files", { keyPath: "id" });
  return (await done(opening)).transaction("files", "readwrite").objectStore("files");
};
const saved = new Set();
const unkept = (from, part, is) => from.closest(".rc-app")?.toggleAttribute(`data-unkept-${part}`, is);

window.robustCore ??= {
  save(beside, id) {
    if (!saved.has(id)) beside.closest(".rc-saved").querySelector("a").click();
    saved.add(id);
  },
  keep(from, key, state, tooLarge) {
    try {
      for (const place of [sessionStorage, localStorage]) {
        state ? place.setItem(`robust-core ${key}`, JSON.stringify(state)) : place.removeItem(`robust-core ${key}`);
      }
      unkept(from, "case", tooLarge);
    } catch {
      unkept(from, "case", state !== null || tooLarge);
    }
  },
  async keepFiles(from, key, files) {
    const app = from.closest(".rc-app");
    try {
      const store = await fileStore();
      const others = (await done(store.getAll(IDBKeyRange.bound(`${key} `, `${key}!`))))
        .filter((file) => !(files && file.digest in files))
        .sort((a, b) => b.time - a.time);
      for (const { id } of others.slice(files ? SPARE_FILES : 0)) store.delete(id);
      for (const [digest, data] of Object.entries(files ?? {})) {
        store.put({ id: `${key} ${digest}`, digest, data, time: Date.now() });
      }
      await done(store.transaction);
      unkept(app, "files", false);
    } catch {
      unkept(app, "files", Object.keys(files ?? {}).length > 0);
    }
  },
  async restore(from, key) {
    const app = from.closest(".rc-app");
    let reply = "";
    try {
      const name = `robust-core ${key}`;
      const state = JSON.parse(sessionStorage.getItem(name) ?? localStorage.getItem(name));
      const store = state?.files.length && (await fileStore());
      const files = await Promise.all((state?.files ?? []).map((digest) => done(store.get(`${key} ${digest}`))));
      if (state) reply = JSON.stringify([state, Object.fromEntries(files.filter(Boolean).map((f) => [f.digest, f.data]))]);
    } catch {} /* a browser that stores nothing has nothing to restore */
    send(app, `restore ${reply}`);
    app.setAttribute("data-ready", "");
  },
};

/* Under Voila, a script of voila_app.py comes first and does this. */
const warnBeforeLeaving = (app) =>
  window.addEventListener("beforeunload", (event) => {
    if (app.isConnected && app.matches("[data-unkept-case], [data-unkept-files]")) event.preventDefault();
  });

/* Pictures come sooner without pixels that the screen cannot show. Zooming changes how many it can. */
const watchScreen = (app) => {
  if (!app.isConnected) return;
  send(app, `screen ${devicePixelRatio}`);
  matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", () => watchScreen(app), { once: true });
};

const start = () => {
  const app = this.closest(".rc-app");
  if (!app?.isConnected || !app.querySelector(".rc-requests input")) return setTimeout(start, 50);
  if (app.hasAttribute("data-started")) return;
  app.setAttribute("data-started", "");
  warnBeforeLeaving(app);
  tend(app);
  if (document.body.dataset.voila) watchConnection(app);
  watchScreen(app);
  send(app, "opened");
};
start();
