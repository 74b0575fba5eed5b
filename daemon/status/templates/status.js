// Keeps the page current without losing the scroll position. The page also works without it.
"use strict";

const EVERY_MS = 3000;
const PATIENCE_MS = 10000;
const pause = document.getElementById("pause");
let paused = false;

// Replacing the page would drop text being copied, or the link that the keyboard has reached.
function inUse() {
  return !getSelection().isCollapsed || document.querySelector("main :focus-visible") !== null;
}

async function refresh() {
  const reply = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  const fresh = page.querySelector("main");
  if (fresh === null) throw new Error(`status ${reply.status}`);
  if (paused || inUse()) return;
  const cards = () => [...document.querySelectorAll("main .card")];
  const offsets = cards().map((card) => card.scrollLeft);
  document.querySelector("main").replaceWith(fresh);
  offsets.forEach((left, index) => left && cards()[index]?.scrollTo({ left }));
  document.title = page.title;
}

async function tick() {
  if (!paused && !document.hidden) {
    document.getElementById("offline").hidden = await refresh().then(() => true, () => false);
  }
  setTimeout(tick, EVERY_MS);
}

pause.hidden = false;
pause.addEventListener("click", () => {
  paused = !paused;
  pause.textContent = paused ? "Resume" : "Pause";
  pause.classList.toggle("undecided", paused);
});
setTimeout(tick, EVERY_MS);
