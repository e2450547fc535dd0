// What is wrong with the page as it stands: lists of faults, each empty on a sound page.
({
  maths() {
    const broken = 'mjx-merror, mjx-mtext[style*="red"], .math:not(:has(mjx-container))';
    const faults = [...document.querySelectorAll(broken)].map(
      (e) => e.getAttribute("data-mjx-error") || e.closest(".math").textContent,
    );
    for (const e of document.querySelectorAll("article :is(p, th, td, h1, h2, h3)")) {
      const copy = e.cloneNode(true);
      copy.querySelectorAll("code, .math").forEach((part) => part.remove());
      if (!e.closest(".cell") && /\$|\\[a-z]{2}/.test(copy.textContent)) faults.push(copy.textContent);
    }
    return faults;
  },

  images() {
    return [...document.querySelectorAll("img")]
      .filter((e) => !e.naturalWidth || !e.alt || e.alt.includes("_images/"))
      .map((e) => e.src.slice(0, 100));
  },

  // A picture with no caption right below it, and the number of a figure or an equation that is not a link.
  captions() {
    const faults = [...document.querySelectorAll(".cell:has(.cell_output img, .alt-explorer)")]
      .filter((e) => !e.closest(".solution"))
      .filter((e) => !e.nextElementSibling?.matches(".alt-caption") || e.querySelector(".cell_output > img:not(:last-child)"))
      .map((e) => e.textContent.slice(0, 80));
    for (const e of document.querySelectorAll("article p:not(.cell p)")) {
      const copy = e.cloneNode(true);
      copy.querySelectorAll("a, code, .math, .alt-caption strong").forEach((part) => part.remove());
      const own = e.closest(".alt-caption") ? /^\w+ \w+\.\d+\./ : /^$/;
      const bare = copy.textContent.replace(own, "").match(/(Figure|Explorer) \w+\.\d|\(\d+\.\d+\)/);
      if (bare) faults.push(`${bare[0]} in: ${e.textContent.slice(0, 60)}`);
    }
    return faults;
  },

  // Whatever runs off the side of the screen with no way to scroll to it.
  overflow() {
    const width = document.documentElement.clientWidth;
    const faults = document.documentElement.scrollWidth > width ? ["the whole page"] : [];
    const scrolls = (e) =>
      e.tagName !== "ARTICLE" &&
      (/auto|scroll/.test(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
    const things = "article :is(p, table, img, pre > span, mjx-math, input, select, .alt-panel)";
    for (const e of document.querySelectorAll(things)) {
      const allowed = !e.closest(".alt-explorer") && scrolls(e.parentElement);
      if (e.getBoundingClientRect().right > width + 1 && !allowed) {
        faults.push(`${e.tagName}: ${e.closest("p, table, div").textContent.slice(0, 80)}`);
      }
    }
    return faults;
  },

  // Text whose contrast with its background is under the WCAG ratio of 4.5.
  contrast() {
    const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
    const ground = (e) => {
      if (!e) return [255, 255, 255];
      const [r, g, b, alpha = 1] = channels(getComputedStyle(e).backgroundColor);
      if (alpha === 1) return [r, g, b];
      return ground(e.parentElement).map((c, i) => c * (1 - alpha) + [r, g, b][i] * alpha);
    };
    const light = (colour) =>
      [0.2126, 0.7152, 0.0722].reduce((sum, weight, i) => {
        const c = colour[i] / 255;
        return sum + weight * (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
      }, 0.05);
    const texts =
      ".alt-explorer :is(span, select), .bd-sidebar-primary :is(a.reference, .caption-text), " +
      "article :is(p, td, th, summary, .cell_output :is(pre, a, code))";
    const faults = new Set();
    for (const e of document.querySelectorAll(texts)) {
      const ratio = light(channels(getComputedStyle(e).color)) / light(ground(e));
      if (Math.max(ratio, 1 / ratio) < 4.5) faults.add(`${e.tagName}: ${e.textContent.slice(0, 40)}`);
    }
    return [...faults];
  },
});
