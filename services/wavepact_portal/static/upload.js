// The upload of a station file: shows its faults, and offers the resulting form for signing.

import { ask, element, fieldsOf } from "./server.js";
import { review } from "./signing.js";

const form = document.getElementById("upload");
const result = document.getElementById("checked");

form?.addEventListener("change", () => result.replaceChildren());

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [file] = form.elements.stations.files;
  const options = fieldsOf(form);
  options.delete("stations");
  options.set("file", file.name);
  result.replaceChildren(element("p", { className: "loading" }, `Reading ${file.name}…`));
  try {
    const { html, offer } = await ask(`${form.action}?${options}`, { body: await contentOf(file) });
    result.innerHTML = html;
    document.getElementById("review")?.addEventListener("click", () => review(offer));
  } catch (error) {
    result.replaceChildren(element("p", { className: "notice bad" }, error.message));
  }
});

async function contentOf(file) {
  const limitBytes = Number(form.dataset.limitBytes);
  if (file.size > limitBytes)
    throw new Error(`A file may have at most ${limitBytes / 2 ** 20} MiB.`);
  try {
    return await file.arrayBuffer();
  } catch {
    throw new Error(`${file.name} has changed since you chose it. Choose it again.`);
  }
}
