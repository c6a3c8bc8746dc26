// The page around a lesson: says what the kernel is doing, keeps the theme across links, frees the kernel.
"use strict";

(() => {
  const option = (name) => JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}")[name];
  const kernel = () => window.jupyterapp?.widgetManager?.kernel;

  // Voilà calls these while it sends the page. The prose is visible from the start, so they have no work.
  window.voila_process = window.voila_heartbeat = window.voila_finish = () => {};

  let leaving = false;
  let everConnected = false;

  function currentState() {
    const connection = kernel();
    if (!connection) return ["loading", "Starting Python…"];
    const connected = connection.connectionStatus === "connected";
    everConnected ||= connected;
    if (["dead", "restarting", "autorestarting"].includes(connection.status)) {
      return ["ended", "Python has stopped, so the controls no longer respond. Reload the page."];
    }
    if (everConnected && !connected) {
      return ["lost", "The connection to the server is lost. If it does not return, reload the page."];
    }
    if (!connected || document.querySelector(".voila-skeleton-container")) {
      return ["loading", "Preparing the plots…"];
    }
    return ["ready", ""];
  }

  function showState() {
    const line = document.getElementById("lesson-status");
    // A kernel that restarts comes back without its widgets.
    if (leaving || !line || document.body.dataset.lessonState === "ended") return;
    const [state, sentence] = currentState();
    if (line.textContent !== sentence) line.textContent = sentence;
    if (document.body.dataset.lessonState !== state) document.body.dataset.lessonState = state;
  }
  setInterval(showState, 200);

  // Voilà ends the kernel on "beforeunload", which it hears only once loaded, and phones never send.
  window.addEventListener("beforeunload", () => (leaving = Boolean(kernel())));
  window.addEventListener("pagehide", () => {
    if (leaving || !option("kernelId")) return;
    const form = new FormData();
    form.append("_xsrf", document.cookie.match(/\b_xsrf=([^;]*)/)?.[1] ?? "");
    navigator.sendBeacon(`${option("baseUrl")}voila/api/shutdown/${option("kernelId")}`, form);
  });
  // A page restored by the Back button has no kernel any more.
  window.addEventListener("pageshow", (event) => event.persisted && location.reload());

  document.addEventListener("DOMContentLoaded", () => {
    const here = new URL(location.href);
    const theme = here.searchParams.get("theme");
    for (const link of document.querySelectorAll(".jp-MarkdownOutput a[href]")) {
      const target = new URL(link.href);
      if (target.origin !== here.origin) {
        // Leaving the page would end its kernel, and the student's answers with it.
        Object.assign(link, { target: "_blank", rel: "noopener" });
      } else if (theme && target.pathname !== here.pathname && target.pathname.endsWith(".ipynb")) {
        target.searchParams.set("theme", theme);
        link.href = target;
      }
    }
    const toggle = document.getElementById("lesson-theme");
    here.searchParams.set("theme", new URL(toggle.href).searchParams.get("theme"));
    here.searchParams.delete("token");
    toggle.href = here;
  });
})();
