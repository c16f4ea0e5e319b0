// The two languages, Japan time, and the names of things.

import { el } from "./dom.js";

const JAPAN_OFFSET_MS = 9 * 3600_000;

const isEnglish = () => document.documentElement.lang === "en";

export const t = (ja, en) => (isEnglish() ? en : ja);

/** A sentence from the service. */
export const said = (text) => t(text.ja, text.en);

export function setLanguage(language) {
  document.documentElement.lang = language;
  for (const node of document.querySelectorAll("[data-en]")) {
    node.dataset.ja ??= node.textContent;
    node.textContent = t(node.dataset.ja, node.dataset.en);
  }
}

// Japan time, whatever zone the browser is in.
const inJapan = (at) => new Date(new Date(at).getTime() + JAPAN_OFFSET_MS).toISOString();
export const date = (at) => inJapan(at).slice(0, 10);
export const time = (at) => inJapan(at).slice(11, 19);
export const minute = (at) => `${date(at)} ${time(at).slice(0, 5)}`;

export const japaneseIntensity = (value) => value.replace("-", "弱").replace("+", "強");
export const englishIntensity = (value) => value.replace("+", " upper").replace("-", " lower");

export function intensity(value, orMore) {
  if (!value) return "—";
  return t(japaneseIntensity(value) + (orMore ? "以上" : ""), englishIntensity(value) + (orMore ? " or more" : ""));
}

/** What marks a drill or a test wherever it appears. */
export const mark = (mode) =>
  ({ drill: el("span.mark", t("訓練", "Drill")), test: el("span.mark", t("試験", "Test")) })[mode];

const ROLES = {
  "emergency-start": "非常放送の起動",
  "pa-start": "業務放送の起動",
  "message-select": "メッセージ選択",
  lamp: "表示灯",
  machine: "機器制御",
  drill: "訓練表示",
  healthy: "正常信号",
  "loop-back": "接点の確認",
  "fire-alarm": "火災信号",
  "test-switch": "試験スイッチ",
};

export const role = (name) => t(ROLES[name] ?? name, name);

export const KINDS = {
  telegram: "電文",
  race: "着順",
  broadcast: "放送",
  command: "指令",
  make: "接点動作",
  input: "入力",
  test: "試験",
  drill: "訓練",
  mute: "放送休止",
  "all-clear": "終了のお知らせ",
  fault: "異常",
  recovery: "復旧",
  outage: "受信断",
  service: "サービス",
};

export const kind = (name) => t(KINDS[name] ?? name, name);

/** 警報 is said only when JMA's warning covered the area. */
export function quakeKind(quake) {
  if (quake.warning) return ["警報", "Warning"];
  return quake.low_accuracy ? ["精度の低い予報", "Low-accuracy forecast"] : ["予報", "Forecast"];
}
