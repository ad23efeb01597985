"use strict";

// Times count down by the desk's clock, since that decides the gate.
let clockOffsetS = Number(document.body.dataset.now) - Date.now() / 1000;

function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min ${String(seconds % 60).padStart(2, "0")} s`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${Math.floor(minutes / (24 * 60))} days`;
}

function countDown() {
  const now = Math.ceil(Date.now() / 1000 + clockOffsetS);
  for (const element of document.querySelectorAll("[data-until]")) {
    const left = Number(element.dataset.until) - now;
    element.textContent = left >= 0 ? `in ${duration(left)}` : `${duration(-left)} ago`;
  }
}

// Each child of the live part that has an id is exchanged when the server's version of it changes.
const live = document.querySelector("[data-live]");
const partsOf = (parent) => [...parent.children].filter((child) => child.id);
const served = new Map();

function versionOf(part) {
  const copy = part.cloneNode(true);
  for (const element of copy.querySelectorAll("[data-until]")) element.textContent = "";
  return copy.outerHTML;
}

function exchange(old, fresh) {
  const focusables = (part) => [...part.querySelectorAll("a, button, [tabindex]")];
  const nameOf = (element) => `${element.closest("section")?.getAttribute("aria-labelledby")} ${element.ariaLabel ?? element.textContent}`;
  const focused = old.contains(document.activeElement) ? nameOf(document.activeElement) : null;
  const scrolled = [...old.querySelectorAll(".scroll, .messages")].map((box) => [box.scrollLeft, box.scrollTop]);
  old.replaceWith(fresh);
  enhanceTables(fresh);
  fresh.querySelectorAll(".scroll, .messages").forEach((box, index) => box.scrollTo(...(scrolled[index] ?? [0, 0])));
  focusables(fresh).find((element) => nameOf(element) === focused)?.focus({ preventScroll: true });
}

let currentAt = new Date();

function sayNotCurrent(why) {
  const notice = document.getElementById("not-current");
  notice.hidden = !why;
  const text = why ? `This page is from ${currentAt.toLocaleTimeString("en-GB")}, and is not kept current: ${why}` : "";
  if (notice.textContent !== text) notice.textContent = text;
}

async function renew() {
  try {
    const answer = await fetch(location.href, { redirect: "manual", signal: AbortSignal.timeout(20000) });
    if (answer.type === "opaqueredirect") return sayNotCurrent("you are signed out. Load it again to sign in.");
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const fresh = page.querySelector("[data-live]");
    if (!fresh && "reloadsWhenOver" in live.dataset) return location.reload();
    if (!fresh) throw new Error(answer.statusText);
    clockOffsetS = Number(page.body.dataset.now) - Date.now() / 1000;
    for (const part of partsOf(fresh)) {
      const version = versionOf(part);
      if (served.get(part.id) !== version) exchange(document.getElementById(part.id), part);
      served.set(part.id, version);
    }
    currentAt = new Date();
    sayNotCurrent("");
    countDown();
  } catch {
    sayNotCurrent("the desk does not answer.");
  }
  setTimeout(renew, 1000 * live.dataset.live);
}

if (live) {
  for (const part of partsOf(live)) served.set(part.id, versionOf(part));
  setTimeout(renew, 1000 * live.dataset.live);
}
countDown();
setInterval(countDown, 500);

// A file that is too large is refused before it is sent.
for (const input of document.querySelectorAll("[data-most-bytes]")) {
  input.addEventListener("change", () => {
    const most = Number(input.dataset.mostBytes);
    input.setCustomValidity(input.files[0]?.size > most ? `The file has over ${most / 2 ** 20} MiB.` : "");
    input.reportValidity();
  });
}
