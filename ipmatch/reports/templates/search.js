// Show only the people whose name, address, id, place or supervisor has every word typed.
const MOST_OPENED = 5; // of so few people, the reasons are shown at once
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const box = document.getElementById("search");
const rows = [...document.querySelectorAll("#everyone tbody tr")];
const texts = rows.map((row) => plain(`${row.cells[0].textContent} ${row.cells[1].firstChild.textContent}`));
box.addEventListener("input", () => {
  const words = plain(box.value).split(/\s+/);
  rows.forEach((row, index) => {
    row.hidden = !words.every((word) => texts[index].includes(word));
  });
  const shown = rows.filter((row) => !row.hidden);
  for (const reasons of document.querySelectorAll("#everyone details")) {
    reasons.open = shown.length <= MOST_OPENED;
  }
  document.getElementById("found").textContent = box.value ? `${shown.length} of ${rows.length}` : "";
});
