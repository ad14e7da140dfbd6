// Takes in files that are chosen with a button, or dropped on the page.

import { report } from "./api.js";
import { $ } from "./dom.js";

export function acceptFiles(id, use) {
  $(`choose-${id}`).addEventListener("click", () => $(`${id}-file`).click());
  $(`${id}-file`).addEventListener("change", async ({ target }) => {
    if (target.files.length) await use(target.files[0]).catch(report);
    target.value = "";
  });
}

export function acceptDrops(use) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (hasFiles(event)) event.preventDefault();
    $("drop").hidden = !hasFiles(event);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || ($("drop").hidden = true));
  addEventListener("drop", (event) => {
    $("drop").hidden = true;
    if (!hasFiles(event)) return;
    event.preventDefault();
    use(event.dataTransfer.files[0]).catch(report);
  });
}
