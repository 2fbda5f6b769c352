// The dialog that shows a form in words and in full, and signs it when the user says so.

import { keptKey, seal } from "./keys.js";
import { ask, element, fieldsOf, say } from "./server.js";

const [dialog, body, text, payload, problem, cancel, sign] = [
  "signing",
  "signing-body",
  "signing-text",
  "payload",
  "signing-problem",
  "cancel",
  "sign",
].map((id) => document.getElementById(id));

/** Post an HTML form, and show the resulting form to sign. An error is shown in the HTML form. */
export async function offerForm(form, submitter) {
  if (form.hasAttribute("aria-busy")) return;
  form.querySelector(".notice.fault")?.remove();
  form.setAttribute("aria-busy", "true");
  try {
    review(
      await ask(form.getAttribute("action"), { body: fieldsOf(form, submitter) }),
      form.dataset.next,
    );
  } catch (error) {
    form.append(element("p", { className: "notice bad fault", role: "alert" }, error.message));
  }
  form.removeAttribute("aria-busy");
}

/** Open the signing dialog. `next` is the page to go to afterwards, unless the portal names one. */
export function review(offer, next) {
  payload.textContent = offer.payload;
  sign.onclick = () => send(offer, next);
  dialog.onclose = null;
  show(offer.html, { toSign: true });
}

function show(html, { toSign }) {
  body.innerHTML = html;
  say(problem);
  text.hidden = sign.hidden = !toSign;
  cancel.textContent = toSign ? "Cancel" : "Continue";
  if (!dialog.open) dialog.showModal();
  body.querySelector("h2").focus();
}

async function send({ payload_type, attachment, send_to }, next) {
  sign.disabled = true;
  try {
    const key = await keptKey();
    if (key?.publicKey !== document.body.dataset.key) {
      throw new Error("This browser no longer holds your key. Sign out, and sign in again.");
    }
    // Sign the text that the dialog shows, so that no hidden copy can differ from it.
    const envelope = await seal(key, payload_type, payload.textContent);
    const sent = await ask(send_to, { body: JSON.stringify({ envelope, attachment }) });
    const address = sent.next || next;
    const leave = () => (address ? location.assign(address) : location.reload());
    dialog.onclose = sent.taken ? leave : null;
    if (sent.html) show(sent.html, { toSign: false });
    else leave();
  } catch (error) {
    // Sending the same form again is safe: the desk gives its first receipt.
    say(problem, error.message);
  }
  sign.disabled = false;
}

cancel.addEventListener("click", () => dialog.close());
