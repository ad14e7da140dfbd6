// What the browser keeps for this desk. If its storage is off or full, values last as long as the page.

const unstored = new Map();

/** Returns a value as any tab last stored it. With `own`, this tab's value comes first. */
export function remembered(key, own = false) {
  try {
    return unstored.get(key) ?? JSON.parse((own && sessionStorage.getItem(key)) || localStorage.getItem(key));
  } catch {
    return null;
  }
}

export function remember(key, value, own = false) {
  try {
    const text = JSON.stringify(value);
    if (own && text === sessionStorage.getItem(key)) return;
    for (const storage of own ? [sessionStorage, localStorage] : [localStorage]) storage.setItem(key, text);
    unstored.delete(key);
  } catch {
    unstored.set(key, value);
  }
}
