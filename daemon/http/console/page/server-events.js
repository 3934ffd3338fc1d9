// Reads server-sent events from a response. The browser's EventSource cannot send the token as a header.

/** Calls `onEvent(name, data)` for each event until the stream ends. For a comment both are empty. */
export async function readServerEvents(response, onEvent) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinishedLine = "";
  let name = "";
  let data = [];
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (unfinishedLine + chunk.value).split(/\r?\n/);
    unfinishedLine = lines.pop();
    for (const line of lines) {
      const [, field, value] = /^([^:]*):? ?(.*)$/s.exec(line);
      if (field === "event") name = value;
      else if (field === "data") data.push(value);
      else if (line.startsWith(":")) onEvent("", "");
      else if (!line) {
        if (data.length) onEvent(name, data.join("\n"));
        name = "";
        data = [];
      }
    }
  }
}
