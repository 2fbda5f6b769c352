// Key files: PKCS #8 in PEM (RFC 5958), in the clear or under PBES2 (RFC 8018).

import { fromBase64, toBase64, toHex, utf8 } from "./bytes.js";

const PEM = /-----BEGIN (ENCRYPTED )?PRIVATE KEY-----([\w+/=\s]+)-----END/;

// Object identifiers, as the hex of their DER content.
const PBES2 = "2a864886f70d01050d";
const PBKDF2 = "2a864886f70d01050c";
const HASHES = {
  "2a864886f70d0207": "SHA-1",
  "2a864886f70d0209": "SHA-256",
  "2a864886f70d020b": "SHA-512",
};
const AES_CBC_BITS = { "608648016503040102": 128, "60864801650304012a": 256 };
const SEQUENCE = 0x30;

/** Return the PKCS #8 bytes of the key in a file's text, decrypted if need be. */
export async function readKeyFile(text, passphrase) {
  const [, encrypted, body] = PEM.exec(text) ?? [];
  if (!body) throw new Error("That is not a private key file: it should hold “BEGIN PRIVATE KEY”.");
  if (!encrypted) return fromBase64(body);
  if (!passphrase) throw new Error("This key file needs its passphrase.");
  const scheme = schemeOf(body);
  const secret = await crypto.subtle.importKey("raw", utf8(passphrase), "PBKDF2", false, [
    "deriveKey",
  ]);
  const key = await crypto.subtle.deriveKey(scheme.derivation, secret, scheme.cipher, false, [
    "decrypt",
  ]);
  try {
    return await crypto.subtle.decrypt(scheme.cipher, key, scheme.data);
  } catch {
    throw new Error("The passphrase is wrong.");
  }
}

export const keyFileText = (pkcs8) =>
  `-----BEGIN PRIVATE KEY-----\n${toBase64(pkcs8)}\n-----END PRIVATE KEY-----\n`;

function schemeOf(body) {
  try {
    const [[[kind, [[kdf, [salt, count, ...more]], [cipher, iv]]], data]] = parseDer(
      fromBase64(body),
    );
    const prf = more.find(Array.isArray);
    const hash = prf ? HASHES[toHex(prf[0])] : "SHA-1";
    const length = AES_CBC_BITS[toHex(cipher)];
    if (toHex(kind) === PBES2 && toHex(kdf) === PBKDF2 && hash && length) {
      const derivation = { name: "PBKDF2", salt, hash, iterations: integer(count) };
      return { derivation, cipher: { name: "AES-CBC", length, iv }, data };
    }
  } catch {
    // Any other structure gets the error below.
  }
  throw new Error("This key file is damaged, or is not encrypted with PBKDF2 and AES-CBC.");
}

/** Parse DER into its values: a sequence as an array, and anything else as its bytes. */
function parseDer(bytes) {
  const values = [];
  for (let at = 0; at < bytes.length;) {
    const [tag, first] = bytes.subarray(at);
    const start = at + 2 + (first > 0x7f ? first & 0x7f : 0);
    at = start + (first > 0x7f ? integer(bytes.subarray(at + 2, start)) : first);
    values.push(tag === SEQUENCE ? parseDer(bytes.subarray(start, at)) : bytes.subarray(start, at));
  }
  return values;
}

const integer = (bytes) => bytes.reduce((value, byte) => value * 256 + byte, 0);
