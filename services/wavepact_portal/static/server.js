// Calls to the portal. A failure becomes an Error whose message is a sentence for the user.

/** Fetch a URL, and return its JSON or its text. With a body the request is a POST. */
export async function ask(url, { body, signal } = {}) {
  const method = body === undefined ? "GET" : "POST";
  let response;
  try {
    response = await fetch(url, { method, body, signal, headers: { Accept: "application/json" } });
  } catch (error) {
    throw signal?.aborted ? error : new Error("The portal does not answer.");
  }
  const isJson = response.headers.get("Content-Type")?.includes("json");
  const answer = await (isJson ? response.json() : response.text());
  if (response.ok) return answer;
  const sentence = answer.error ?? `the portal answered ${response.status}`;
  throw new Error(`${sentence[0].toUpperCase()}${sentence.slice(1)}.`);
}

export const fieldsOf = (form, submitter) => new URLSearchParams(new FormData(form, submitter));

/** Show a message in an element, or hide the element if there is none. */
export function say(element, message = "") {
  element.textContent = message;
  element.hidden = !message;
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
