// @ts-check
"use strict";

const box = /** @type {HTMLInputElement} */ (document.querySelector("input"));
const tally = /** @type {HTMLOutputElement} */ (document.querySelector("output"));
const items = Array.from(/** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(".item")), (element) => ({
  element,
  text: Array.from(element.querySelectorAll("td"), (cell) => cell.textContent).join("\n").toLowerCase(),
}));

/** @returns {void} */
function search() {
  const wanted = box.value.trim().toLowerCase();
  let found = 0;
  for (const { element, text } of items) {
    element.hidden = !text.includes(wanted);
    if (wanted !== "" && !element.hidden) {
      found += 1;
      element.closest("details")?.setAttribute("open", "");
    }
  }
  tally.textContent = wanted === "" ? "" : `${found} of ${items.length} shown`;
}

box.addEventListener("input", search);
box.value = new URLSearchParams(location.hash.slice(1)).get("search") ?? "";
search();
