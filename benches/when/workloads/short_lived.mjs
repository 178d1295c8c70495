import { effect, signal } from "alien-signals";

const till = { total: signal(0) };
let bells = 0;
const pay = () => till.total(till.total() + 1);
function serve() {
  const stop = effect(() => {
    if (till.total() % 7 === 0) bells++;
  });
  pay();
  pay();
  stop();
}
for (let i = 0; i < 3000000; i++) serve();
console.log(bells);
