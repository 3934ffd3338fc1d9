// The dispatcher's name, which goes with each decision. It is asked once, and the browser keeps it.

import { html, useLayoutEffect, useRef, useState } from "./libraries.js";

const NAME_KEY = "omloop-dispatcher";
const MAX_NAME_LENGTH = 60;

/**
 * Returns the `name`, which may be null, and the `dialog` to put on the page.
 *
 * `askName()` opens that, and `requireName()` does so only if there is no name. Both give null if it is cancelled.
 */
export function useDispatcher() {
  const [question, setQuestion] = useState(null);
  const name = localStorage.getItem(NAME_KEY);
  const askName = () => new Promise((resolve) => setQuestion({ resolve }));

  function onAnswer(answer) {
    if (answer) localStorage.setItem(NAME_KEY, answer);
    setQuestion(null);
    question.resolve(answer);
  }

  return {
    name,
    askName,
    requireName: async () => localStorage.getItem(NAME_KEY) ?? askName(),
    dialog: question && html`<${NameDialog} name=${name} onAnswer=${onAnswer} />`,
  };
}

function NameDialog({ name, onAnswer }) {
  const dialogRef = useRef();
  useLayoutEffect(() => dialogRef.current.showModal(), []);

  function onSubmit(event) {
    event.preventDefault();
    onAnswer(event.target.elements.dispatcher.value.trim());
  }

  return html`
    <dialog ref=${dialogRef} aria-label="Who decides?" onCancel=${() => onAnswer(null)}>
      <form onSubmit=${onSubmit}>
        <h2>Who decides?</h2>
        <p>Your name is recorded with each decision, for your colleagues to see. This browser remembers it.</p>
        <label>Your name <input name="dispatcher" defaultValue=${name ?? ""} maxlength=${MAX_NAME_LENGTH}
          pattern=".*\\S.*" required autofocus /></label>
        <div class="row">
          <button class="main">Continue</button>
          <button type="button" onClick=${() => onAnswer(null)}>Cancel</button>
        </div>
      </form>
    </dialog>`;
}
