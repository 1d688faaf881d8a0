// Printing. Charts are drawn to a width in pixels, so the page is laid out for paper beforehand.

const LEAST_ZOOM = 0.75;

export function prepareForPaper() {
  const root = document.documentElement;
  let restore;

  addEventListener("beforeprint", () => {
    if (restore) return;
    const { theme } = root.dataset;
    const closed = document.querySelectorAll("details:is(.answer, .cause):not([open])");
    closed.forEach((each) => (each.open = true));
    root.classList.add("paper");
    root.dataset.theme = "light";
    dispatchEvent(new Event("themechange"));
    const wide = [...document.querySelectorAll(".scroll:has(> table)")]
      .filter((frame) => frame.scrollWidth > frame.clientWidth + 1)
      .map((frame) => [frame, frame.firstChild, fitted(frame.firstChild, frame.clientWidth)]);
    wide.forEach(([frame, , pieces]) => frame.replaceChildren(...pieces));
    restore = () => {
      wide.forEach(([frame, table]) => frame.replaceChildren(table));
      closed.forEach((each) => (each.open = false));
      root.classList.remove("paper");
      root.dataset.theme = theme;
      dispatchEvent(new Event("themechange"));
    };
  });
  addEventListener("afterprint", () => {
    restore?.();
    restore = null;
  });
}

/** A table that would scroll, made smaller and cut into pieces that each repeat its key columns. */
function fitted(table, room) {
  const cells = [...table.rows[0].cells];
  const widths = cells.map((cell) => cell.offsetWidth);
  const total = (columns) => columns.reduce((sum, at) => sum + widths[at], 0);
  const keys = [...cells.keys()].filter((at) => !at || cells[at].querySelector(".repeated"));
  const pieces = [];
  for (const at of cells.keys()) {
    const last = pieces.at(-1);
    if (keys.includes(at)) continue;
    if (last && total([...last, at]) * LEAST_ZOOM <= room) last.push(at);
    else pieces.push([...keys, at]);
  }
  const zoom = Math.min(1, (0.96 * room) / Math.max(...pieces.map(total)));
  return pieces.map((columns) => {
    const piece = table.cloneNode(true);
    for (const row of piece.rows) {
      [...row.cells].forEach((cell, at) => columns.includes(at) || cell.remove());
    }
    piece.style.zoom = zoom;
    return piece;
  });
}
