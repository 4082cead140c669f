// Zooming and dragging of drawings. Shared by the report, which holds it inline, and the service.
"use strict";

function setUpDrawing(drawing) {
  const viewport = drawing.querySelector(".viewport");
  const svg = viewport.querySelector("svg");
  const { width: natural, height } = svg.viewBox.baseVal;
  const across = () => Math.min(1.15, (viewport.clientWidth - 2) / natural);
  const down = () => (parseFloat(getComputedStyle(viewport).maxHeight) - 2) / height;
  let scale = 1;

  function zoomTo(wanted, x = viewport.clientWidth / 2, y = viewport.clientHeight / 2) {
    const factor = Math.min(6, Math.max(0.05, wanted)) / scale;
    const left = (viewport.scrollLeft + x) * factor - x;
    const top = (viewport.scrollTop + y) * factor - y;
    scale *= factor;
    svg.setAttribute("width", natural * scale);
    viewport.scrollTo(left, top);
  }

  // A folded drawing has no width until it is opened. Names are never shrunk past reading at first.
  const watcher = new ResizeObserver(() => {
    if (!viewport.clientWidth) return;
    watcher.disconnect();
    zoomTo(Math.max(0.7, Math.min(across(), Math.max(0.85, down()))), 0, 0);
    const [focus, box] = [svg.querySelector("[data-focus]"), viewport].map((part) => part?.getBoundingClientRect());
    if (focus) viewport.scrollBy((focus.left + focus.right - box.left - box.right) / 2, (focus.top + focus.bottom - box.top - box.bottom) / 2);
  });
  watcher.observe(viewport);

  for (const button of drawing.querySelectorAll("[data-zoom]")) {
    const step = button.dataset.zoom;
    button.addEventListener("click", () => zoomTo(step === "fit" ? Math.min(across(), down()) : scale * step));
  }
  viewport.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const box = viewport.getBoundingClientRect();
    zoomTo(scale * (event.deltaY < 0 ? 1.12 : 0.89), event.clientX - box.left, event.clientY - box.top);
  }, { passive: false });
  viewport.addEventListener("mousemove", (event) => {
    if (event.buttons === 1) viewport.scrollBy(-event.movementX, -event.movementY);
  });
}

document.querySelectorAll(".drawing").forEach(setUpDrawing);
