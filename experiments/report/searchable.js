// Gives each searchable table a search box, and headings that sort it.
for (const box of document.querySelectorAll(".searchable")) {
  const SHOWN = 500; // more rows than this make typing slow
  const body = box.querySelector("tbody");
  const headings = [...box.querySelectorAll("th")];
  const rows = [...body.rows].map((element) => {
    const cells = [...element.cells].map((cell) => cell.textContent);
    return { element, cells, text: cells.join("\n").toLowerCase() };
  });
  const search = Object.assign(document.createElement("input"), { type: "search", placeholder: "Search" });
  search.setAttribute("aria-label", "Search this table");
  const count = Object.assign(document.createElement("span"), { className: "caption" });
  box.querySelector(".scroll").before(search, count);

  const show = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    const matching = rows.filter((row) => words.every((word) => row.text.includes(word)));
    body.replaceChildren(...matching.slice(0, SHOWN).map((row) => row.element));
    const cut = matching.length > SHOWN ? `; the first ${SHOWN} are shown` : "";
    count.textContent = `${matching.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} rows${cut}`;
  };
  search.addEventListener("input", show);
  show();

  const collator = new Intl.Collator("en", { numeric: true });
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const isName = heading.classList.contains("name");
      // A date sorts as the number that its digits make, and a blank comes last either way.
      const number = (text) => parseFloat(text.replace(/,|(?<=\d)-/g, ""));
      rows.sort((first, second) => {
        const [a, b] = [first.cells[column], second.cells[column]];
        if (isName) return sign * collator.compare(a, b);
        return isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b)) || 0;
      });
      show();
    });
  });
}
