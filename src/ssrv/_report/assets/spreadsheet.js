// Rows of text, numbers, booleans and nulls as files. Text never becomes a formula.

function csvFile(rows) {
  const field = (value) => {
    if (typeof value !== "string") return value ?? "";
    // CSV has no types, so only a leading apostrophe stops a spreadsheet from running the text.
    const inert = /^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|^[\t\r\n]/.test(value) ? `'${value}` : value;
    return `"${inert.replaceAll('"', '""')}"`;
  };
  const lines = rows.map((row) => `${row.map(field).join(",")}\r\n`);
  return new Blob(["\ufeff", ...lines], { type: "text/csv" }); // The mark tells Excel that it is UTF-8.
}

function xlsxFile(rows) {
  const escaped = (text) =>
    text
      .replace(/_(?=x[0-9a-f]{4}_)|[\0-\x08\x0b-\x1f\ufffe\uffff]/gi, (letter) => {
        return `_x${letter.charCodeAt(0).toString(16).padStart(4, "0")}_`;
      })
      .replace(/[<>&]/g, (letter) => `&#${letter.charCodeAt(0)};`);
  const cell = (value) => {
    if (typeof value === "string") return `<c t="inlineStr"><is><t xml:space="preserve">${escaped(value)}</t></is></c>`;
    if (typeof value === "boolean") return `<c t="b"><v>${+value}</v></c>`;
    return value === null ? "<c/>" : `<c><v>${value}</v></c>`;
  };
  const schemas = "http://schemas.openxmlformats.org";
  const main = `xmlns="${schemas}/spreadsheetml/2006/main"`;
  const links = `${schemas}/officeDocument/2006/relationships`;
  const type = "application/vnd.openxmlformats-officedocument.spreadsheetml";
  const link = (kind, target) =>
    `<Relationships xmlns="${schemas}/package/2006/relationships">` +
    `<Relationship Id="rId1" Type="${links}/${kind}" Target="${target}"/></Relationships>`;
  const cells = rows.map((row) => `<row>${row.map(cell).join("")}</row>`).join("");
  const parts = {
    "[Content_Types].xml":
      `<Types xmlns="${schemas}/package/2006/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      `<Override PartName="/xl/workbook.xml" ContentType="${type}.sheet.main+xml"/>` +
      `<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${type}.worksheet+xml"/></Types>`,
    "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": link("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml":
      `<workbook ${main} xmlns:r="${links}">` +
      '<sheets><sheet name="Results" sheetId="1" r:id="rId1"/></sheets></workbook>',
    "xl/worksheets/sheet1.xml": `<worksheet ${main}><sheetData>${cells}</sheetData></worksheet>`,
  };
  return new Blob(zip(parts), { type: `${type}.sheet` });
}

// The pieces of a zip archive that stores each text as it is.
function zip(texts) {
  const u16 = (value) => [value & 255, (value >>> 8) & 255];
  const u32 = (value) => [...u16(value), ...u16(value >>> 16)];
  const [entries, directory] = [[], []];
  let offset = 0;
  for (const [path, text] of Object.entries(texts)) {
    const [name, content] = [path, text].map((each) => new TextEncoder().encode(each));
    // Version needed, flags, method, time and date (1980-01-01); checksum and sizes; lengths of name and extras.
    const facts = [
      ...[20, 0, 0, 0, 33].flatMap(u16),
      ...[crc32(content), content.length, content.length].flatMap(u32),
      ...[name.length, 0].flatMap(u16),
    ];
    const header = Uint8Array.of(...u32(0x04034b50), ...facts, ...name);
    entries.push(header, content);
    directory.push(...u32(0x02014b50), ...u16(20), ...facts, ...Array(10).fill(0), ...u32(offset), ...name);
    offset += header.length + content.length;
  }
  const count = u16(Object.keys(texts).length);
  const end = [...u32(0x06054b50), ...u32(0), ...count, ...count, ...u32(directory.length), ...u32(offset), ...u16(0)];
  return [...entries, Uint8Array.of(...directory, ...end)];
}

function crc32(bytes) {
  const table = Uint32Array.from({ length: 256 }, (_, value) => {
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    return value;
  });
  return ~bytes.reduce((sum, byte) => table[(sum ^ byte) & 255] ^ (sum >>> 8), ~0);
}
