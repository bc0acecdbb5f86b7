// What a reader would find wrong with the page as it is laid out now: a list of sentences.
() => {
  document.querySelectorAll("details").forEach((folded) => (folded.open = true));
  const faults = [];
  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
  for (const box of document.querySelectorAll(".scroll, td, th, .tiles div")) {
    if (box.scrollWidth > box.clientWidth + 1) faults.push(`too wide: ${box.textContent.slice(0, 40)}`);
  }
  for (const figure of document.querySelectorAll("figure")) {
    const shown = [...figure.querySelectorAll("svg")].filter((svg) => svg.checkVisibility());
    if (shown.length !== 1) faults.push(`a figure shows ${shown.length} drawings`);
    for (const svg of shown) {
      const frame = svg.getBoundingClientRect();
      const scale = frame.width / svg.viewBox.baseVal.width;
      const texts = [...svg.querySelectorAll("text")].map((text) => ({
        words: text.textContent,
        box: text.getBoundingClientRect(),
        pixels: scale * parseFloat(getComputedStyle(text).fontSize),
      }));
      texts.forEach(({ words, box, pixels }, index) => {
        if (pixels < 9) faults.push(`too small at ${pixels} px: ${words}`);
        const beyond = [frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom];
        if (Math.max(...beyond) > 1) faults.push(`cut off: ${words}`);
        for (const other of texts.slice(0, index)) {
          const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
          const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
          if (across > 0 && down > 2) faults.push(`overlap: ${words} and ${other.words}`);
        }
      });
    }
  }
  return faults;
}
