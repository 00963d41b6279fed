// The field for the target's width. Unless the pilot is typing, it shows the width that sets the range.

export class WidthField {
  #input = document.querySelector("#size input");
  #last = "";
  #isEdited = false;

  constructor({ onWidth, onMistake }) {
    const input = this.#input;
    // A new target has no width, but is often like the last: Enter then confirms that one.
    input.onfocus = () => {
      input.value ||= this.#last;
      input.select();
    };
    input.oninput = () => (this.#isEdited = true);
    input.onkeydown = ({ key }) => {
      if (key !== "Enter" && key !== "Escape") return;
      this.#isEdited = key === "Enter";
      input.blur();
    };
    input.onblur = () => {
      if (!this.#isEdited) return;
      this.#isEdited = false;
      const size = Number(input.value.replace(",", "."));
      if (Math.abs(size) < 1e6) onWidth(size);
      else onMistake("Give the target's width as a number of metres, such as 0.24.");
    };
  }

  update(metres) {
    if (metres) this.#last = String(metres);
    if (document.activeElement !== this.#input) this.#input.value = metres || "";
  }

  // So that the keys fly the vehicle again.
  leave() {
    this.#isEdited = false;
    this.#input.blur();
  }
}
