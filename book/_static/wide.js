// Tables and formulas that are wider than the page.

// A table can be cut off cleanly between two columns, so one that scrolls says so.
document.addEventListener("DOMContentLoaded", () => {
  const watcher = new ResizeObserver(entries => entries.forEach(({ target }) => {
    const scrolls = target.scrollWidth > target.clientWidth + 2;
    requestAnimationFrame(() => target.classList.toggle("scrolls", scrolls));
  }));
  document.querySelectorAll(".pst-scrollable-table-container").forEach(box => watcher.observe(box));
});

// Paper cannot scroll, so there they are made smaller.
matchMedia("print").addEventListener("change", ({ matches: onPaper }) => {
  const parts = [...document.querySelectorAll("article table, article div.math mjx-math")];
  parts.forEach(part => { part.style.zoom = ""; });
  if (!onPaper) return;
  for (const part of parts) {
    const holder = part.closest("div.math") ?? part.parentElement;
    const room = holder.clientWidth - (holder.querySelector(":scope > .eqno")?.offsetWidth ?? 0);
    if (room > 0 && part.offsetWidth > room + 1) part.style.zoom = 0.97 * room / part.offsetWidth;
  }
});
