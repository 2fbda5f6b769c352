// The workbench: runs the trial again shortly after each edit.

import { load } from "./fragments.js";

const PAUSE_MS = 150;

const editor = document.getElementById("editor");
const trial = document.getElementById("trial");
let timer;

function tryAgain() {
  // Mark the trial as busy at once, or its buttons would sign the previous draft.
  trial.setAttribute("aria-busy", "true");
  clearTimeout(timer);
  timer = setTimeout(load, PAUSE_MS, trial);
}

editor.addEventListener("input", tryAgain);
editor.addEventListener("submit", (event) => event.preventDefault());

document.addEventListener("click", ({ target }) => {
  const choice = target.closest("[data-set]")?.dataset;
  if (choice) {
    editor.elements[choice.set].value = choice.value;
    editor.scrollIntoView({ block: "nearest", behavior: "smooth" });
    tryAgain();
  }
});
