/* The dashboard's script, as an anywidget module. See bridge.py. */
const PING_SECONDS = 2, MISSED_PINGS = 4, LINK_SECONDS = 10;

/* A file too large for the connection would break it without a word, so it is never sent. */
const checkNextUpload = (button, send) => {
  const limit = Number(button.className.match(/rc-limit-(\d+)/)[1]);
  const click = HTMLInputElement.prototype.click;
  HTMLInputElement.prototype.click = function () {
    this.checkSize ??= (event) => {
      const size = [...this.files].reduce((sum, file) => sum + file.size, 0);
      if (size <= limit) return;
      event.stopImmediatePropagation();
      send(`too-large ${size}`);
    };
    this.addEventListener("change", this.checkSize, true);
    click.call(this);
  };
  setTimeout(() => (HTMLInputElement.prototype.click = click));
};

/* Results are replaced whole, so what the user had opened or focused is put back. */
const tend = (app, send) => {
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
    app.querySelector(".rc-unfold")?.setAttribute("aria-expanded", app.matches(".rc-unfolded"));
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
    if (button) send(button.dataset.rc);
    const upload = event.target.closest(".widget-upload");
    if (upload) checkNextUpload(upload, send);
  }, true);
  app.addEventListener("focusin", (event) => (focused = event.target));
  new MutationObserver(mend).observe(app, { childList: true, subtree: true, attributeFilter: ["class"] });
  mend();
};

/* A box says nothing of text that ends as it began. With a space added, an illustrative figure is confirmed. */
const hearRetyping = (app) => {
  let before = null, typed = false;
  const leave = ({ target }) => {
    if (typed && target.value === before && target.closest(".rc-illustrative")) {
      target.value += " ";
      target.dispatchEvent(new Event("change", { bubbles: true }));
    }
    typed = false;
  };
  app.addEventListener("beforeinput", ({ target, inputType }) => {
    if (!typed && inputType !== "insertLineBreak") [before, typed] = [target.value, true];
  });
  app.addEventListener("keydown", (event) => event.key === "Enter" && leave(event), true);
  app.addEventListener("focusout", leave);
};

const element = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));

/* A kernel that died is started again under its old id, so only an answer from the dashboard itself will do. */
const watchKernel = (el, send) => {
  const banner = element(el, "div", { className: "rc-lost", role: "alert", hidden: true });
  element(banner, "span", { textContent: "robust-core is not answering, so this page no longer changes." });
  element(banner, "button", { textContent: "Reload the page", onclick: () => location.reload() });
  let missed = 0;
  const timer = setInterval(() => {
    banner.hidden = ++missed <= MISSED_PINGS;
    send("ping");
  }, 1000 * PING_SECONDS);
  return { timer, pong: () => ([missed, banner.hidden] = [0, true]) };
};

/* A link stays for a moment, in case the browser holds the download back. */
const downloads = (el) => {
  const link = element(el, "a", { className: "rc-saved", hidden: true });
  let timer;
  const drop = () => {
    URL.revokeObjectURL(link.href);
    link.removeAttribute("href");
    Object.assign(link, { hidden: true, textContent: "", download: "" });
    clearTimeout(timer);
  };
  const save = (name, type, data) => {
    drop();
    const href = URL.createObjectURL(new Blob([data], { type }));
    Object.assign(link, { href, download: name, textContent: `Download ${name} again`, hidden: false }).click();
    timer = setTimeout(() => (link.hidden = true), 1000 * LINK_SECONDS);
  };
  return { save, drop };
};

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

/* A tab's own work is in sessionStorage, and the latest of any tab in localStorage for a new one. Their demand
   files are too large for either, and go to IndexedDB under "key digest". A tab that deletes files says so, and
   the other tabs put their own back. See keeping.py. */
const SPARE_FILES = 8; /* beyond this tab's own, for tabs that were closed */
const storage = (app, send) => {
  const tabs = new BroadcastChannel("robust-core");
  const unkept = (part, is) => app.toggleAttribute(`data-unkept-${part}`, is);
  let key, own = { state: null, tooLarge: false, files: {} };
  const keep = (state, tooLarge) => {
    own = { ...own, state, tooLarge };
    try {
      for (const place of [sessionStorage, localStorage]) {
        state ? place.setItem(`robust-core ${key}`, JSON.stringify(state)) : place.removeItem(`robust-core ${key}`);
      }
      unkept("case", tooLarge);
    } catch {
      unkept("case", state !== null || tooLarge);
    }
  };
  const keepFiles = async (files, spare = SPARE_FILES) => {
    own.files = files;
    try {
      const store = await fileStore();
      const held = await done(store.getAll(IDBKeyRange.bound(`${key} `, `${key}!`)));
      const old = held.filter((file) => !(file.digest in files)).sort((a, b) => b.time - a.time).slice(spare);
      for (const { id } of old) store.delete(id);
      for (const [digest, data] of Object.entries(files)) store.put({ id: `${key} ${digest}`, digest, data, time: Date.now() });
      await done(store.transaction);
      if (old.length || !spare) tabs.postMessage(key);
      unkept("files", false);
    } catch {
      unkept("files", Object.keys(files).length > 0);
    }
  };
  tabs.onmessage = ({ data }) => {
    if (data !== key || !own.state) return;
    keepFiles(own.files, Infinity);
    if (!localStorage.getItem(`robust-core ${key}`)) keep(own.state, own.tooLarge);
  };
  const restore = async (given) => {
    key = given;
    let reply = "";
    try {
      const state = JSON.parse(sessionStorage.getItem(`robust-core ${key}`) ?? localStorage.getItem(`robust-core ${key}`));
      const store = state?.files.length && (await fileStore());
      const files = await Promise.all((state?.files ?? []).map((digest) => done(store.get(`${key} ${digest}`))));
      if (state) reply = JSON.stringify([state, Object.fromEntries(files.filter(Boolean).map((f) => [f.digest, f.data]))]);
    } catch {} /* a browser that stores nothing has nothing to restore */
    send(`restore ${reply}`);
    app.setAttribute("data-ready", "");
  };
  return { tabs, keep, keepFiles, restore };
};

/* Pictures come sooner without pixels that the screen cannot show. Zooming changes how many it can. */
const watchScreen = (send) => {
  send(`screen ${devicePixelRatio}`);
  matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", () => watchScreen(send), { once: true });
};

const start = (model, el, app) => {
  const send = (request) => {
    try {
      model.send(request);
    } catch {} /* the kernel is gone, and the banner will say so */
  };
  const showResults = () => Object.assign(app.querySelector(".rc-view"), { tabIndex: -1 }).focus();
  element(el, "button", { className: "rc-skip", textContent: "Skip to the results", onclick: showResults });
  const kernel = watchKernel(el, send), files = downloads(el), kept = storage(app, send);
  const forget = () => (files.drop(), kept.keep(null, false), kept.keepFiles({}, 0));
  const calls = { ...kept, forget, pong: kernel.pong, save: files.save };
  const called = ({ name, values }, buffers) => calls[name](...JSON.parse(values), ...(buffers ?? []));
  model.on("msg:custom", called);
  /* Under Voila, a script of voila_app.py comes first and does this. */
  addEventListener("beforeunload", (event) => {
    if (app.isConnected && app.matches("[data-unkept-case], [data-unkept-files]")) event.preventDefault();
  });
  tend(app, send);
  hearRetyping(app);
  watchScreen(send);
  send("opened");
  return () => (clearInterval(kernel.timer), kept.tabs.close(), model.off("msg:custom", called));
};

export default {
  render({ model, el }) {
    let end;
    const waiting = setInterval(() => {
      const app = el.closest(".rc-app"); /* the element is put in its place only after it is rendered */
      if (!app?.isConnected) return;
      clearInterval(waiting);
      end = start(model, el, app);
    }, 20);
    return () => (clearInterval(waiting), end?.());
  },
};
