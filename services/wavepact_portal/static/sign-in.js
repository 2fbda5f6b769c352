// The sign-in page: signs the challenge with a key file, or makes a new key.

import { toBase64, utf8 } from "./bytes.js";
import { keyFileText, readKeyFile } from "./key-file.js";
import { generatePkcs8, importKey, keepKey, requireWebCrypto, seal } from "./keys.js";
import { ask, element, say } from "./server.js";

const MAX_KEY_FILE_BYTES = 20_000;

const byId = (id) => document.getElementById(id);
const form = byId("sign-in");

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(signIn);
});
byId("make-key").addEventListener("click", () => attempt(makeKey));

async function attempt(action) {
  say(byId("problem"));
  try {
    requireWebCrypto();
    await action();
  } catch (error) {
    say(byId("problem"), error.message);
  }
}

async function signIn() {
  const text = await byId("key-file").files[0].slice(0, MAX_KEY_FILE_BYTES).text();
  const key = await importKey(await readKeyFile(text, byId("passphrase").value));
  const envelope = await seal(key, form.dataset.type, byId("challenge").textContent);
  const token = toBase64(utf8(envelope))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");
  await ask("/sign-in", { body: new URLSearchParams({ token }) });
  await keepKey(key);
  location.assign(form.dataset.next);
}

async function makeKey() {
  const pkcs8 = await generatePkcs8();
  const href = URL.createObjectURL(
    new Blob([keyFileText(pkcs8)], { type: "application/x-pem-file" }),
  );
  element("a", { href, download: "wavepact.key" }).click();
  const { publicKey } = await importKey(pkcs8);
  say(
    byId("made"),
    `wavepact.key is among your downloads, without a passphrase. Its public key is ${publicKey}`,
  );
}
