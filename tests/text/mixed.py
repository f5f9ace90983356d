"""A made-up stream of headlines in eight languages. `python -m tests.text.mixed` prints it as JSON Lines."""

import json
import random

# For each story, the ways to write its subject and then its news.
STORIES = {
    "strike": (
        ["Die Lokführer der Bahn", "Die Bahn und ihre Lokführer", "Tausende Lokführer der Bahn"],
        ["sind ab Montag im Streik", "verlängern den Streik", "streiten über den Streik"],
    ),
    "war": (
        ["The war in Arlonia", "Arlonia's border war", "War across Arlonia"],
        ["halts as a ceasefire begins", "nears a ceasefire", "goes on despite the ceasefire"],
    ),
    "drought": (
        ["La sequía en Andalucía", "La peor sequía de Andalucía", "Otra sequía en Andalucía"],
        ["vacía los embalses", "deja sin agua a los embalses", "amenaza los embalses y el olivar"],
    ),
    "pensions": (
        ["La réforme des retraites", "L'âge de la réforme des retraites", "Une réforme des retraites"],
        ["divise le Sénat", "arrive au Sénat", "est rejetée par le Sénat"],
    ),
    "rates": (
        ["Центробанк", "Сегодня Центробанк", "В пятницу Центробанк"],
        ["повысил ключевую ставку", "снова поднял ключевую ставку", "изменил ключевую ставку"],
    ),
    "typhoon": (["超强台风", "今年最强的台风", "台风今晨"], ["登陆广东", "逼近广东沿海", "在广东造成停电"]),
    "quake": (
        ["北海道で", "北海道の沖で", "未明の北海道で"],
        ["強い地震", "地震、津波はなし", "地震が発生した"],
    ),
    "flood": (["น้ำท่วม", "น้ำท่วมหนัก", "ฝนตกน้ำท่วม"], ["กรุงเทพ", "ทั่วกรุงเทพ", "ถนนกรุงเทพ"]),
}
# Small talk, rich in stop words, about something else every time.
CHATTER = [
    "Das war nicht der {} und die {} ist auch da",
    "It is all about the {} and not the {}",
    "Los {} son para el {} y no para ellos",
    "Il y a des {} dans les {} pour nous",
    "Это не {} и не {} для нас",
]


def stream(count=1000, seed=0):
    rng = random.Random(seed)
    for number in range(count):
        story = rng.choice(list(STORIES)) if rng.random() < 0.3 else None
        if story:
            space = "" if story in ("typhoon", "quake", "flood") else " "
            text = space.join(map(rng.choice, STORIES[story]))
        else:
            text = rng.choice(CHATTER).format(*("".join(rng.choices("bdklmraeiou", k=7)) for _ in range(2)))
        yield {
            "id": str(number),
            "timestamp": 1_700_000_000 + number,
            "text": text,
            "title": None,
            "story": story,
        }


if __name__ == "__main__":
    for event in stream():
        print(json.dumps(event, ensure_ascii=False))
