"""The words of the made-up everyday posts, which belong to no story and which a good digest leaves out."""

WORDS = {
    "thing": "kettle sofa bicycle umbrella toaster laptop jumper scarf pillow lamp mirror blanket "
    "backpack guitar camera cactus puzzle hammock doorbell fridge mattress notebook radio raincoat "
    "slippers suitcase telescope trampoline wheelbarrow whisk wardrobe watch bookshelf candle curtains "
    "headphones ladder mug printer rug saucepan sunglasses tent trainers violin calendar drawer",
    "food": "pancakes soup noodles porridge curry pizza dumplings toast salad pie biscuits cheese waffles "
    "lasagne mango omelette popcorn risotto sandwiches tacos yoghurt brownies cereal chips crumble falafel "
    "gnocchi lemonade muffins olives paella peaches pickles ramen scones stew sushi tea coffee cocoa",
    "who": "sister brother neighbour cousin grandma grandad flatmate boss dentist niece nephew aunt uncle "
    "toddler dog cat parrot hamster barber teacher postman colleague twin puppy kitten dad mum",
    "doing": "knitting jogging baking painting reading napping cycling gardening swimming sketching dancing "
    "singing ironing tidying studying hiking fishing sewing stretching juggling skating rowing humming "
    "daydreaming birdwatching commuting decorating doodling packing queueing shopping vacuuming walking",
    "feeling": "sleepy happy grumpy hungry lucky bored proud nervous cosy restless cheerful gloomy smug "
    "puzzled thrilled lazy brave calm giddy homesick jealous relieved silly sore stubborn tired wistful",
    "when": "today tonight tomorrow yesterday Monday Tuesday Wednesday Thursday Friday Saturday Sunday",
}  # fmt: skip

POSTS = (
    "My {who} is {doing} again",
    "So {feeling} about my {thing}",
    "{food} or {food}? [Help|Discuss|Be honest|Vote]",
    "Does my {who} have my {thing}",
    "{doing} with my {who} {when}",
    "Too {feeling} for {doing}, having {food}",
    "Why is there {food} on the {thing}",
    "My {who} made {food} and I am {feeling}",
    "[Lost|Found|Sold|Broke|Fixed|Borrowed|Dropped] the {thing} while {doing}",
    "{when} is for {food} and {doing}",
    "Is it just me or is the {who} {feeling}",
    "[Good morning|Good night|Happy birthday|Thank you|Miss you|Love you] to my {feeling} {who}",
)
"""Each `{name}` is drawn anew from `WORDS`."""
