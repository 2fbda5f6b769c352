// The script of every page: forms to sign, printing, signing out, fragments and live updates.

import { loadWithin } from "./fragments.js";
import { forgetKey } from "./keys.js";
import { keepCurrent } from "./live.js";
import { ask } from "./server.js";
import { offerForm } from "./signing.js";

document.addEventListener("submit", (event) => {
  if (event.target.matches("[data-offer]")) {
    event.preventDefault();
    offerForm(event.target, event.submitter);
  }
});

document.addEventListener("click", async ({ target }) => {
  if (target.matches("[data-print]")) print();
  if (target.matches("#sign-out")) {
    await forgetKey();
    await ask("/sign-out", { body: "" });
    location.assign("/");
  }
});

// DOMContentLoaded fires after all of the page's modules have run.
document.addEventListener("DOMContentLoaded", () => document.body.toggleAttribute("data-ready"));

// Delete the stored key if its sign-in has expired.
if (!document.body.dataset.key) forgetKey();
loadWithin(document);
keepCurrent();
