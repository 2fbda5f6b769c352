// The private key. It is kept in this browser as a CryptoKey that no script can export.

import { fromBase64, toBase64, utf8 } from "./bytes.js";

const ED25519 = { name: "Ed25519" };

export function requireWebCrypto() {
  if (!isSecureContext)
    throw new Error("Browsers sign only over HTTPS, or on this machine’s own address.");
}

export async function generatePkcs8() {
  const { privateKey } = await crypto.subtle.generateKey(ED25519, true, ["sign"]);
  return crypto.subtle.exportKey("pkcs8", privateKey);
}

/** Turn PKCS #8 bytes into a private key that cannot be exported, and its public key in base64. */
export async function importKey(pkcs8) {
  const imported = (extractable) =>
    crypto.subtle.importKey("pkcs8", pkcs8, ED25519, extractable, ["sign"]);
  try {
    // Exporting is WebCrypto's only way from a private key to its public half.
    const { x } = await crypto.subtle.exportKey("jwk", await imported(true));
    return { privateKey: await imported(false), publicKey: toBase64(fromBase64(x)) };
  } catch (error) {
    const isOld = error.name === "NotSupportedError";
    throw new Error(isOld ? "This browser is too old for Ed25519." : "That is not an Ed25519 key.");
  }
}

/** Sign a payload, and return its DSSE envelope as one line of JSON. */
export async function seal({ privateKey, publicKey }, payloadType, payload) {
  const bytes = utf8(payload);
  const message = utf8(
    `DSSEv1 ${utf8(payloadType).length} ${payloadType} ${bytes.length} ${payload}`,
  );
  const sig = toBase64(await crypto.subtle.sign(ED25519, privateKey, message));
  return JSON.stringify({
    payload: toBase64(bytes),
    payloadType,
    signatures: [{ keyid: publicKey, sig }],
  });
}

export const keepKey = (key) => inStore((store) => store.put(key, "own"));
export const keptKey = () => inStore((store) => store.get("own"));
export const forgetKey = () => inStore((store) => store.clear());

function inStore(operation) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("wavepact");
    opening.onupgradeneeded = () => opening.result.createObjectStore("keys");
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      const transaction = opening.result.transaction("keys", "readwrite");
      const request = operation(transaction.objectStore("keys"));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
    };
  });
}
