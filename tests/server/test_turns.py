import asyncio
import random

import pytest

from eegkit.server import turns


@pytest.mark.parametrize("seed", range(10))
def test_the_first_in_line_work_and_the_others_know_their_place(seed):
    async def come_and_go():
        draw, line, told = random.Random(seed), {}, {}
        queue = turns.Turns(at_once := draw.randint(1, 4))
        for number in range(200):
            if line and draw.random() < 0.45:
                (leaving := line.pop(draw.choice(list(line)))).end()
                leaving.end()
            else:
                line[number] = queue.join(lambda ahead, number=number: told.update({number: ahead}))
            assert [turn.has_come.is_set() for turn in line.values()] == [n < at_once for n in range(len(line))]
            assert [told[each] for each in list(line)[at_once:]] == list(range(at_once, len(line)))

    asyncio.run(come_and_go())


def test_a_page_that_never_finishes_holds_nobody_up(monkeypatch):
    async def wait_behind_it():
        queue = turns.Turns(1)
        _, second = queue.join(print), queue.join(print)
        assert not second.has_come.is_set()
        await asyncio.wait_for(second.has_come.wait(), 60)

    monkeypatch.setattr(turns, "LONGEST_TURN_S", 0.01)
    asyncio.run(wait_behind_it())
