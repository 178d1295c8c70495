import { effect, signal } from "alien-signals";

const player = { health: signal(10000000), mana: signal(0) };
let alarms = 0;
effect(() => {
  // A `when` also watches the members that its `&&` skips.
  const mana = player.mana();
  if (player.health() % 1000 === 0 && mana > 0) alarms++;
});
function hit() {
  player.health(player.health() - 1);
  player.mana(player.mana() + 1);
}
for (let i = 0; i < 5000000; i++) hit();
console.log(alarms);
