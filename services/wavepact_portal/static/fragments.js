// Parts of a page that are fetched after it. `data-load` is the URL, and `data-form` names a form
// whose fields are posted to it. `data-after-ms` delays a costly request that may soon be outdated.
// In the response, `data-into` moves an element's content to the element with that id, and a field
// with `data-keep` keeps what the user had typed.

import { ask, element, fieldsOf } from "./server.js";

const pending = new WeakMap();

/** Load every fragment inside an element. */
export function loadWithin(root) {
  for (const target of root.querySelectorAll("[data-load]")) load(target);
}

/** Fill an element from a URL, cancelling its earlier request. A failure offers a retry. */
export async function load(target, url = target.dataset.load) {
  for (const each of [target, ...target.querySelectorAll("[data-load]")])
    pending.get(each)?.abort();
  const control = new AbortController();
  pending.set(target, control);
  target.setAttribute("aria-busy", "true");
  const form = target.dataset.form && document.getElementById(target.dataset.form);
  try {
    await new Promise((resolve) => setTimeout(resolve, target.dataset.afterMs ?? 0));
    fill(target, await ask(url, { body: form && fieldsOf(form), signal: control.signal }));
  } catch (error) {
    if (control.signal.aborted) return;
    const again = element(
      "button",
      { type: "button", onclick: () => load(target, url) },
      "Try again",
    );
    target.replaceChildren(
      element("p", { className: "notice bad", role: "alert" }, error.message),
      again,
    );
  }
  target.removeAttribute("aria-busy");
}

function fill(target, html) {
  const kept = target.querySelector("[data-keep]");
  const hadFocus = kept === document.activeElement;
  target.innerHTML = html;
  if (kept) target.querySelector("[data-keep]")?.replaceWith(kept);
  if (hadFocus) kept.focus();
  for (const part of target.querySelectorAll("[data-into]")) {
    document.getElementById(part.dataset.into).replaceChildren(...part.childNodes);
    part.remove();
  }
  loadWithin(target);
}
