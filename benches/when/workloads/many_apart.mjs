import { effect, signal } from "alien-signals";

let refills = 0;
const cups = Array.from({ length: 1000 }, () => {
  const cup = { sips: signal(0) };
  effect(() => {
    if (cup.sips() % 100 === 99) refills++;
  });
  return cup;
});
for (let i = 0; i < 10000000; i++) {
  const cup = cups[i % 1000];
  cup.sips(cup.sips() + 1);
}
console.log(refills);
