import assert from "node:assert/strict";
import { charactersFound, matcherFor } from "../../src/chat/model/search.ts";

/** What is typed, a text that it finds, and the part of that which is marked. */
const FOUND = [
  ["brucke", "Die Brücke", "Brücke"],
  ["Brücke", "Die Bru\u0308cke", "Bru\u0308cke"],
  ["STRASSE", "Straße 1", "Straße"],
  ["straße", "STRAẞE", "STRAẞE"],
  ["елка", "Ёлка", "Ёлка"],
  ["ΟΔΟΣ", "η οδός", "οδός"],
  ["οδος", "οδόστρωμα", "οδόσ"],
  ["ωδη", "ᾠδή", "ᾠδή"],
  ["istanbul", "İSTANBUL", "İSTANBUL"],
  ["ISIK", "ışık", "ışık"],
  ["tromso lodz", "Łódź, Tromsø", "ŁódźTromsø"],
  ["da nang", "Đà Nẵng", "ĐàNẵng"],
  ["aero coeur", "Ærø cœur", "Ærøcœur"],
  ["محمد", "يا مُحَمَّد", "مُحَمَّد"],
  ["احمد", "أحـــمد", "أحـــمد"],
  ["علي", "علی", "علی"],
  ["שלום", "שָׁלוֹם לך", "שָׁלוֹם"],
  ["जरूर", "ज़रूर", "ज़रूर"],
  ["gate 12", "ＧＡＴＥ　１２", "ＧＡＴＥ１２"],
  ["ガス", "ｶﾞｽもれ", "ｶﾞｽ"],
  ["北门　水", "水在北门旁边", "水北门"],
  ["다리", "큰 다리가".normalize("NFD"), "다리".normalize("NFD")],
  ["don't", "Don’t", "Don’t"],
  ["wasser", "Was\u00adser", "Was\u00adser"],
  ["❤️", "I ❤ it", "❤"],
  ["c++ (a", "(a) c++", "(ac++"],
];

/** Other words, which differ only by a mark. */
const APART = [
  ["かき", "かぎ"],
  ["か", "が"],
  ["하", "한"],
  ["कल", "कुल"],
  ["कर्म", "करम"],
  ["ไม่", "ไม้"],
  ["мои", "МОЙ"],
  ["=", "≠"],
  ["north gate", "north"],
  ["\u0301", "anything"],
];

Deno.test("a search ignores case and accents in every script, and marks what it finds", () => {
  for (const [search, text, marked] of FOUND) {
    assert.ok(matcherFor(search)(text), `${search} in ${text}`);
    const characters = charactersFound(text, search);
    assert.equal(characters.map((it) => it.text).join(""), text);
    assert.equal(characters.filter((it) => it.isFound).map((it) => it.text).join(""), marked);
  }
});

Deno.test("a search keeps different words apart", () => {
  for (const [search, text] of APART) assert.ok(!matcherFor(search)(text), `${search} in ${text}`);
});
