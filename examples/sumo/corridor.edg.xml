<edges>
    <edge id="west-a" from="west" to="a" priority="2" speed="13.89"/>
    <edge id="a-west" from="a" to="west" priority="2" speed="13.89"/>
    <edge id="a-b" from="a" to="b" priority="2" speed="13.89"/>
    <edge id="b-a" from="b" to="a" priority="2" speed="13.89"/>
    <edge id="b-c" from="b" to="c" priority="2" speed="13.89"/>
    <edge id="c-b" from="c" to="b" priority="2" speed="13.89"/>
    <edge id="c-east" from="c" to="east" priority="2" speed="13.89"/>
    <edge id="east-c" from="east" to="c" priority="2" speed="13.89"/>
    <edge id="an-a" from="an" to="a" priority="1" speed="13.89"/>
    <edge id="a-an" from="a" to="an" priority="1" speed="13.89"/>
    <edge id="as-a" from="as" to="a" priority="1" speed="13.89"/>
    <edge id="a-as" from="a" to="as" priority="1" speed="13.89"/>
    <edge id="bn-b" from="bn" to="b" priority="1" speed="13.89"/>
    <edge id="b-bn" from="b" to="bn" priority="1" speed="13.89"/>
    <edge id="bs-b" from="bs" to="b" priority="1" speed="13.89"/>
    <edge id="b-bs" from="b" to="bs" priority="1" speed="13.89"/>
    <edge id="cn-c" from="cn" to="c" priority="1" speed="13.89"/>
    <edge id="c-cn" from="c" to="cn" priority="1" speed="13.89"/>
    <edge id="cs-c" from="cs" to="c" priority="1" speed="13.89"/>
    <edge id="c-cs" from="c" to="cs" priority="1" speed="13.89"/>
</edges>
