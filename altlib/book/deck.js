// Shows one slide at a time. The address holds its number, so a reload or a link keeps the place.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const slides = [...document.querySelectorAll("main > section")];
  const [back, status, next] = document.querySelector("nav").children;
  let current = 0;

  function show(wanted) {
    current = Math.max(0, Math.min(slides.length - 1, wanted || 0));
    slides.forEach((slide, i) => slide.classList.toggle("shown", i === current));
    status.textContent = `${current + 1} / ${slides.length}`;
    history.replaceState(null, "", `#${current + 1}`);
  }

  // An equation that is wider than the screen is set smaller.
  function fit() {
    for (const equation of document.querySelectorAll("div.math")) {
      equation.style.fontSize = "";
      for (let tries = 0; tries < 4 && equation.scrollWidth > equation.clientWidth; tries++) {
        const size = parseFloat(getComputedStyle(equation).fontSize);
        equation.style.fontSize = `${(0.98 * size * equation.clientWidth) / equation.scrollWidth}px`;
      }
    }
  }
  MathJax.startup.promise.then(() => document.fonts.ready).then(fit);
  window.addEventListener("resize", fit);

  const moves = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 };
  document.addEventListener("keydown", (event) => {
    if (event.key in moves && !(event.altKey || event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      event.stopPropagation(); // a slider that has just been dragged would take the key
      document.activeElement.blur();
      show(current + moves[event.key]);
    }
  }, { capture: true });
  back.addEventListener("click", () => show(current - 1));
  next.addEventListener("click", () => show(current + 1));
  const fromAddress = () => show(Number(location.hash.slice(1)) - 1);
  window.addEventListener("hashchange", fromAddress);
  fromAddress();
});
