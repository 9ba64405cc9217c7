// A table that is searched, filtered, sorted and saved. Only one page of it is in the document.

const PAGE = 20;
const MOST_NAMED = 10;

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

const note = (textContent, tone = "unused") => element("p", { className: `note ${tone}`, textContent });
const anyOf = (terms) => new RegExp(terms.map((term) => term.replace(/[^\w\s]/g, (sign) => (sign < "\x80" ? `\\${sign}` : sign))).join("|"));

function someOf(names) {
  const more = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (more > 0 ? ` and ${count(more)} more` : "");
}

// What was typed or pasted, as terms. A name may hold commas and spaces, so what is found as it stands stays whole.
function termsOf(query, isFound, isName) {
  if (isFound(query)) return [query];
  const pieces = query.split(/[,;\t\r\n]/).map((piece) => piece.trim()).filter(Boolean);
  const words = (piece) => (!isFound(piece) && piece.split(/\s+/).some(isName) ? piece.split(/\s+/) : [piece]);
  return [...new Set(pieces.flatMap(words))];
}

class Table {
  // `root` holds the parts of the template's macro `table`. `noun` names a row, and `onChoose` gets a chosen one.
  constructor(root, noun, onChoose = null) {
    const part = (name) => root.querySelector(`[data-part="${name}"]`);
    const [search, filter] = [part("search"), part("filter")];
    Object.assign(this, { root, part, search, filter, noun, onChoose, direction: 1, chosen: null });
    search.oninput = filter.onchange = () => this.list();
    search.onpaste = (event) => {
      // A box of one line would run the cells of a pasted column together.
      const cells = event.clipboardData.getData("text").split(/[\t\r\n]+/).filter((cell) => cell.trim());
      if (cells.length < 2) return;
      event.preventDefault();
      search.setRangeText(cells.join(", "), search.selectionStart, search.selectionEnd, "end");
      this.list();
    };
    part("previous").onclick = () => this.turnTo(this.page - 1);
    part("next").onclick = () => this.turnTo(this.page + 1);
    part("save-csv").onclick = () => this.save(csvFile, "csv");
    part("save-xlsx").onclick = () => this.save(xlsxFile, "xlsx");
  }

  // Show one contrast. `content` has:
  //   title, cautions, fileName   what is said above the table, and the name under which it is saved
  //   values                      an array for each key, with `shade` for the call and `pvalue` for the order
  //   rows                        the positions in those arrays that the table holds
  //   columns                     what is shown: a key, a title, a kind and perhaps a format(value, row)
  //   passes(filter, row)         whether a row belongs to a value of the menu
  //   saved, constant             the heading of each key that is saved, and values that every saved row gets
  load(content) {
    Object.assign(this, { content, texts: null });
    const { title, cautions, columns, rows } = content;
    if (!columns.some(({ key }) => key === this.sortKey)) [this.sortKey, this.direction] = ["shade", 1];
    this.root.classList.toggle("long", rows.length > PAGE);
    this.part("title").textContent = title;
    this.part("cautions").replaceChildren(...cautions.map((caution) => note(caution, "doubtful")));
    this.part("table").style.setProperty("--columns", columns.length);
    this.part("table").tHead.rows[0].replaceChildren(...columns.map((column) => this.header(column)));
    this.sort();
  }

  header({ key, title, kind }) {
    const onclick = () => {
      Object.assign(this, { direction: this.sortKey === key ? -this.direction : 1, sortKey: key });
      this.sort();
    };
    const header = element("th", { className: kind });
    header.append(element("button", { textContent: title, onclick }));
    return header;
  }

  sort() {
    const { sortKey, direction } = this;
    const { values: all, rows, columns } = this.content;
    const tier = (shade) => ({ up: 0, down: 0, up_lenient: 1, down_lenient: 1, ns: 2 })[shade] ?? null;
    const values = sortKey === "shade" ? all.shade.map(tier) : all[sortKey];
    const isText = values.some((value) => typeof value === "string");
    const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    // Many rows share a q-value, and its own p-value then sets their order.
    const evidence = (sortKey.startsWith("qvalue") && all[sortKey.replace("q", "p")]) || all.pvalue;
    this.sorted = [...rows].sort(
      (a, b) =>
        (values[a] === null) - (values[b] === null) ||
        direction * compare(values[a], values[b]) ||
        (evidence[a] ?? 2) - (evidence[b] ?? 2) ||
        Math.abs(all.lfc[b]) - Math.abs(all.lfc[a]),
    );
    const order = direction > 0 ? "ascending" : "descending";
    const headers = this.part("table").tHead.rows[0].cells;
    columns.forEach(({ key }, place) => headers[place].setAttribute("aria-sort", key === sortKey ? order : "none"));
    this.list();
  }

  list() {
    const query = this.search.value.trim();
    const { found, exact, absent } = query ? this.find(query) : { found: this.sorted, exact: [], absent: [] };
    const [choice, { passes, values, columns }] = [this.filter.value, this.content];
    this.listed = found.filter((row) => passes(choice, row));
    const filterName = `\u201c${this.filter.selectedOptions[0].text}\u201d`;
    const named = exact.filter((row) => !passes(choice, row)).map((row) => values[columns[0].key][row]);
    const nOthers = query ? found.length - this.listed.length - named.length : 0;
    const others = `${count(nOthers)}${named.length ? " other" : ""} ${nOthers > 1 ? "matches" : "match"}`;
    const hidden = [...(named.length ? [someOf(named)] : []), ...(nOthers ? [others] : [])];
    this.part("search-note").textContent = [
      hidden.length ? `The filter ${filterName} hides ${hidden.join(", and ")}.` : "",
      absent.length && found.length ? `Not found: ${someOf(absent)}.` : "",
    ].join(" ").trim();
    this.part("selection").textContent = `Filter: ${filterName}.${query && ` Search: ${shorten(query, 300)}`}`;
    this.turnTo(0);
  }

  // Return the rows that a query finds with the exact matches first, those matches, and the terms that find nothing.
  find(query) {
    const { cells, whole, names } = (this.texts ??= this.searchedTexts());
    const isFound = (term) => whole.includes(term.toLowerCase());
    const terms = termsOf(query, isFound, (term) => names.has(term.toLowerCase()));
    const wanted = new Set(terms.filter(isFound).map((term) => term.toLowerCase()));
    const pattern = anyOf([...wanted]);
    const found = wanted.size ? this.sorted.filter((row) => cells.some((texts) => pattern.test(texts[row]))) : [];
    const isExact = (row) => cells.some((texts) => wanted.has(texts[row]));
    const exact = found.filter(isExact);
    return { found: [...exact, ...found.filter((row) => !isExact(row))], exact, absent: terms.filter((term) => !isFound(term)) };
  }

  searchedTexts() {
    const { columns, values, rows } = this.content;
    const searched = columns.filter(({ kind }) => /^(name|annotation)/.test(kind));
    const cells = searched.map(({ key }) => values[key].map((value) => String(value ?? "").toLowerCase()));
    const held = cells.flatMap((texts) => rows.map((row) => texts[row]));
    return { cells, whole: held.join("\n"), names: new Set(held) };
  }

  turnTo(page) {
    this.page = page;
    const [first, length] = [page * PAGE, this.listed.length];
    const rows = this.listed.slice(first, first + PAGE);
    this.part("table").tBodies[0].replaceChildren(...rows.map((row) => this.line(row)));
    const range = `${count(first + 1)} to ${count(first + rows.length)} of ${count(length)}`;
    this.part("status").textContent = length ? range : `No ${this.noun} matches`;
    this.part("previous").disabled = page === 0;
    this.part("next").disabled = first + PAGE >= length;
  }

  line(row) {
    const { values, columns } = this.content;
    const line = element("tr", { className: values.shade[row] });
    line.dataset.row = row;
    line.classList.toggle("shown", row === this.chosen);
    if (this.onChoose) {
      const onkeydown = (event) => event.key === "Enter" && this.onChoose(row);
      Object.assign(line, { tabIndex: 0, onclick: () => this.onChoose(row), onkeydown });
    }
    for (const { key, title, kind, format = String } of columns) {
      const value = values[key][row] ?? null;
      const cell = element("td", { className: kind });
      // A lineage has no spaces, and would otherwise wrap in the middle of a taxon.
      const pieces = value === null ? [] : format(value, row).split(/(?<=[;|]|[^_]{2}_)(?=[^_\s])/);
      cell.append(...pieces.flatMap((piece) => [element("wbr"), piece]).slice(1));
      cell.dataset.title = title;
      line.append(cell);
    }
    return line;
  }

  // Mark the row at this position, or for null none.
  mark(row) {
    this.chosen = row;
    for (const line of this.part("table").tBodies[0].rows) line.classList.toggle("shown", +line.dataset.row === row);
  }

  save(makeFile, extension) {
    const { values, saved, constant, fileName } = this.content;
    const [keys, ending] = [Object.keys(saved), Object.values(constant)];
    const rows = this.listed.map((row) => [...keys.map((key) => values[key][row]), ...ending]);
    save(makeFile([[...Object.values(saved), ...Object.keys(constant)], ...rows]), fileName, extension);
  }
}
