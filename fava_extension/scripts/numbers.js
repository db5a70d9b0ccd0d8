// Between numbers as they are typed in Fava's locale, and as a URL holds them under any locale.
// The server reads every spelling but one alike: a single mark before three digits.

const DOUBTFUL = /^([^\d.,]*[1-9]\d{0,2})([.,])(\d{3})([^\d.,]*)$/;

export class Numbers {
  constructor({ decimal, group }) {
    this.decimal = decimal;
    this.group = group;
  }

  /** Typed text for the server. A price may have three decimals, where an amount needs a fourth. */
  read(text, isPrice) {
    const [, whole, mark, part, label] = DOUBTFUL.exec(text.trim()) ?? [];
    if (mark && mark === this.group && (isPrice || mark === ".")) return `${whole}${part}${label}`;
    if (mark === "," && mark === this.decimal) return `${whole}.${part}${isPrice ? "" : "0"}${label}`;
    return text;
  }

  /** A URL's text for a field, such that it is read back as the same number. */
  write(text, isPrice) {
    const [, whole, mark, part, label] = DOUBTFUL.exec(text.trim()) ?? [];
    if (this.decimal !== ",") return text;
    if (mark === "," && !isPrice) return `${whole}${part}${label}`;
    if (mark === "." && !isPrice) return text;
    return /^[^.,]*\d\.\d+[^.,]*$/.test(text) ? text.replace(".", ",") : text;
  }

  /** The number that a cell shows, or NaN. */
  shown(text) {
    const digits = [...text].filter((c) => /[\d−-]/.test(c) || c === this.decimal).join("");
    return parseFloat(digits.replace(this.decimal, ".").replace("−", "-"));
  }
}
