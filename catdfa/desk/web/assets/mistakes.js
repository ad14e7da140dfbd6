// The reader's messages, put in the desk's terms. It knows of files, flags and the run alone.

import { desk } from "./api.js";

function reworded(message) {
  const [, taken] = message.match(/^the run already has (.*); rename it/) ?? [];
  const isPencilled = desk.basket.deals.some(({ layers }) => layers.some((layer) => layer.contract_id === taken && !layer.replaces));
  if (isPencilled) return `a pencilled deal has ${taken} already; rename this layer, or edit that deal in the basket`;
  return message
    .replace(/, and the rest of the file.*date_order.*/, "; write it as yyyy-mm-dd")
    .replace(/, or check files\.decimal$|\. If it was converted .* the currency option$/, "")
    .replace(/, add a currency column, or set this table's .*/, ", or choose the currency above the grid");
}

/** Unless it has a column, the cedant is chosen above the grid. */
function withCedantInWords(problems, { cedant, columns, foreign }) {
  const isAbout = ({ column, message }) => column === "cedant" || message.startsWith("has no column 'cedant'");
  if (foreign || columns.includes("cedant") || !problems.some(isAbout)) return problems;
  const message = `${cedant ? `The run has no cedant '${cedant}'. Choose another` : "Choose a cedant"}, or drop in its loss table.`;
  return [{ message }, ...problems.filter((each) => !isAbout(each))];
}

export const inDeskWords = (problems, draft) =>
  withCedantInWords(problems, draft).map((each) => ({ ...each, message: reworded(each.message) }));
