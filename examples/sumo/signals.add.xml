<additional>
    <tlLogic id="a" programID="candidate" type="static" offset="0">
        <phase duration="{{green.main}}" state="rrrGGgrrrGGg"/>
        <phase duration="3" state="rrryyyrrryyy"/>
        <phase duration="{{green.side}}" state="GGgrrrGGgrrr"/>
        <phase duration="3" state="yyyrrryyyrrr"/>
    </tlLogic>
    <tlLogic id="b" programID="candidate" type="static" offset="{{offset.b}}">
        <phase duration="{{green.main}}" state="rrrGGgrrrGGg"/>
        <phase duration="3" state="rrryyyrrryyy"/>
        <phase duration="{{green.side}}" state="GGgrrrGGgrrr"/>
        <phase duration="3" state="yyyrrryyyrrr"/>
    </tlLogic>
    <tlLogic id="c" programID="candidate" type="static" offset="{{offset.c}}">
        <phase duration="{{green.main}}" state="rrrGGgrrrGGg"/>
        <phase duration="3" state="rrryyyrrryyy"/>
        <phase duration="{{green.side}}" state="GGgrrrGGgrrr"/>
        <phase duration="3" state="yyyrrryyyrrr"/>
    </tlLogic>
</additional>
