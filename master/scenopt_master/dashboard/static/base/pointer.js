// Holds news back while the pointer is down. If the page moved between the press and the release,
// as it does when a project ends, the two would meet different elements and the click be lost.

let released = null;
let release = () => {};

addEventListener(
  "pointerdown",
  ({ button, target }) => {
    // The browser's own list of options keeps the release to itself.
    if (button === 0 && !target.closest("select"))
      released ??= new Promise((resolve) => (release = resolve));
  },
  true,
);

// `pointermove` makes up for a release that went elsewhere.
for (const name of ["pointerup", "pointercancel", "pointermove", "keydown"])
  addEventListener(name, ({ buttons }) => buttons || letGo(), true);

function letGo() {
  if (!released) return;
  released = null;
  // The click comes first.
  setTimeout(release);
}

/** Waits until nothing is being pressed. */
export async function pointerAtRest() {
  while (released) await released;
}
