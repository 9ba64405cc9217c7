"use strict";
// Handing the reader a file, and the buttons that do so for plots.

const decode = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

function save(blob, name, extension) {
  const link = document.createElement("a");
  const stem = name.replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "").slice(0, 60) || "results";
  Object.assign(link, { href: URL.createObjectURL(blob), download: `${stem}.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

for (const button of document.querySelectorAll(".save-plot")) {
  const image = button.closest("figure").querySelector("img");
  button.onclick = () => save(new Blob([decode(image.src.split(",")[1])], { type: "image/svg+xml" }), image.alt, "svg");
}
document.body.classList.add("live");
